//! Signals and `--timeout`, for a program that cannot hear them.
//!
//! The engine looks at its limits between steps. One step can take any time, if it waits for input or
//! multiplies huge numbers. Then another thread flushes all that has been written, and ends the process.

use std::io::{self, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use andorra::{Canceller, Error, Limit};

use super::output::conclude;
use super::screen::clear_progress;

/// How long the engine has to stop by itself, and how long a flush may take.
const GRACE: Duration = Duration::from_millis(500);
const ERROR_STATUS: i32 = 2;

type Sink = Mutex<dyn Write + Send>;

static SINKS: Mutex<Vec<Weak<Sink>>> = Mutex::new(Vec::new());
/// How many calls of [`watch`] are running.
static WATCHED: AtomicUsize = AtomicUsize::new(0);

pub fn locked<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A buffered output that is flushed even if the process is ended from here.
pub struct Rescued(Arc<Sink>);

impl Rescued {
    pub fn new(output: impl Write + Send + 'static) -> Rescued {
        let (sink, mut sinks): (Arc<Sink>, _) = (Arc::new(Mutex::new(output)), locked(&SINKS));
        sinks.retain(|sink| sink.strong_count() > 0);
        sinks.push(Arc::downgrade(&sink));
        Rescued(sink)
    }
}

impl Write for Rescued {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        locked(&self.0).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        locked(&self.0).flush()
    }
}

fn flush_all() {
    clear_progress();
    // A flush may block too, on a pipe that nobody reads.
    let (done, all_done) = mpsc::channel::<()>();
    for sink in locked(&SINKS).iter().filter_map(Weak::upgrade) {
        let done = done.clone();
        std::thread::spawn(move || {
            locked(&sink).flush().unwrap_or_else(|error| _ = conclude(&Error::Io(error.into())));
            drop(done);
        });
    }
    drop(done);
    _ = all_done.recv_timeout(GRACE);
}

fn end_process(limit: Limit) -> ! {
    flush_all();
    conclude(&Error::Limit(limit));
    std::process::exit(ERROR_STATUS)
}

/// SIGTERM and SIGHUP still end the process, once its output is flushed.
#[cfg(unix)]
fn flush_on_termination() {
    use signal_hook::consts::{SIGHUP, SIGTERM};
    // Under `nohup`, a hang-up must go on being ignored.
    let is_ignored = |signal: i32| {
        // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills in the old one.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
        }
    };
    let Ok(mut signals) =
        signal_hook::iterator::Signals::new([SIGTERM, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal)))
    else {
        return;
    };
    std::thread::spawn(move || {
        for signal in signals.forever() {
            flush_all();
            _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
}

/// What Ctrl-C stops. If that is not heard, the process ends: soon under [`watch`], and elsewhere at
/// a second Ctrl-C, since a top level has a session to lose.
pub fn canceller() -> &'static Canceller {
    static CANCELLER: LazyLock<Canceller> = LazyLock::new(|| {
        // Without a handler, Ctrl-C still ends the process.
        _ = ctrlc::set_handler(|| {
            if CANCELLER.withdraw() {
                end_process(Limit::Cancelled);
            }
            CANCELLER.cancel();
            if WATCHED.load(Ordering::Relaxed) > 0 {
                std::thread::sleep(GRACE);
                CANCELLER.withdraw().then(|| end_process(Limit::Cancelled));
            }
        });
        #[cfg(unix)]
        flush_on_termination();
        Canceller::default()
    });
    &CANCELLER
}

/// Does `work`, which has been given `timeout`, and ends the process if it overruns.
pub fn watch<T>(timeout: Option<Duration>, work: impl FnOnce() -> T) -> T {
    let (_running, ended) = mpsc::channel::<()>();
    if let Some(timeout) = timeout {
        std::thread::spawn(move || {
            if ended.recv_timeout(timeout.saturating_add(GRACE)) == Err(RecvTimeoutError::Timeout) {
                end_process(Limit::Time);
            }
        });
    }
    WATCHED.fetch_add(1, Ordering::Relaxed);
    let result = work();
    WATCHED.fetch_sub(1, Ordering::Relaxed);
    clear_progress();
    result
}
