import doctest
import os
import pickle
import re
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path

import pytest

import andorra
from andorra import Engine, Place, PrologError, SourceError, String, Term, Variable

FAMILY = "parent(tom, ann). parent(tom, bob). parent(ann, eve)."


def first(engine, text, **values):
    return next(engine.query(text, **values))


def test_answers_are_lazy_mappings():
    assert [answer["N"] for answer in islice(Engine().query("between(1, inf, N)"), 3)] == [1, 2, 3]
    assert list(Engine(FAMILY).query("parent(_Of, C), parent(C, _)")) == [{"C": "ann"}]


@pytest.mark.parametrize(
    "value",
    [
        0,
        -7,
        2**63,
        -(10**5000),
        1.5,
        "",
        "it's). :- halt. %",
        "é\0😀",
        String("s"),
        [],
        [1, [2.0, "a"]],
        Term("f", Term("g", []), 1),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_value_comes_back_as_it_went(value):
    back = first(Engine(), "Y = X", X=value)["Y"]
    assert back == value and type(back) is type(value)


def test_values_are_terms_of_the_right_kind():
    tests = "atom(A), string(S), B == true, T = [1, 2], F = f(g(V), h(W)), V == W, V == Z"
    shared = Variable("V")
    nested = Term("f", Term("g", shared), Term("h", shared))
    assert Engine().query(tests, A="X", S=String("x"), B=True, T=(1, 2), F=nested, Z=shared).count() == 1


def test_variables_and_waiting_goals():
    answer = first(Engine(), "X = f(Y, Z, _), Y = Z, dif(Y, 1)")
    assert answer["X"].args[:2] == (Variable("Y"), Variable("Y")) and answer["X"].args[2] != Variable("Y")
    assert answer.waiting == [Term("dif", Variable("Y"), 1)]


def test_deep_values_convert_and_endless_ones_are_refused():
    engine, deep, endless = Engine("depth(z, 0). depth(s(X), N) :- depth(X, M), N is M + 1."), "z", []
    for _ in range(100_000):
        deep = Term("s", deep)
    answer = first(engine, "depth(X, N)", X=deep)
    assert first(engine, "depth(_X, N)", _X=answer["X"]) == {"N": 100_000}
    endless.append(endless)
    for text, values, error in [
        ("X = f(X)", {}, ValueError),
        ("X = X", {"X": endless}, ValueError),
        ("X = X", {"X": None}, TypeError),
    ]:
        with pytest.raises(error):
            first(engine, text, **values)
    assert first(engine, "X = 1") == {"X": 1}


def test_errors_have_their_place(tmp_path):
    with pytest.raises(SourceError) as caught:
        Engine("a.\nb :- (.\nc :- ).")
    assert [problem.place.line for problem in caught.value.problems] == [2, 3] and caught.value.place.line == 2
    with pytest.raises(SourceError, match="no variable Y"):
        Engine().query("X = 1", Y=2)
    (tmp_path / "p.pl").write_text("half(X, Y) :-\n    Y is X / 0.\n")
    with pytest.raises(PrologError) as caught:
        first(Engine.from_file(tmp_path / "p.pl"), "half(1, Y)")
    assert caught.value.term.args[0] == Term("evaluation_error", "zero_divisor")
    assert pickle.loads(pickle.dumps(caught.value)).place == Place(str(tmp_path / "p.pl"), 2, 5)
    with pytest.warns(andorra.LoadWarning, match="Lonely"):
        Engine("p(Lonely).")


def test_files_are_found_beside_the_program_unless_sandboxed(tmp_path):
    (tmp_path / "main.pl").write_text(":- ensure_loaded(facts).")
    (tmp_path / "facts.pl").write_text(FAMILY)
    assert Engine.from_file(tmp_path / "main.pl").query("parent(_, _)").count() == 3
    with pytest.raises(andorra.Error):
        Engine.from_file(tmp_path / "main.pl", sandbox=True)


@pytest.mark.parametrize(
    ("options", "goal", "error"),
    [
        ({"max_steps": 1000}, "repeat, fail", andorra.StepLimit),
        ({"timeout": 0.05}, "repeat, fail", andorra.TimeLimit),
        ({"max_memory": 8 << 20}, "numlist(1, 9999999, _)", PrologError),
        ({}, "halt(3)", andorra.Halted),
    ],
)
def test_limits_leave_the_engine_usable(options, goal, error):
    engine = Engine(**options)
    with pytest.raises(error):
        first(engine, goal)
    assert first(engine, "true") == {}


def test_snapshots_and_changes():
    engine = Engine(":- dynamic(seen/1)." + " " + FAMILY)
    before = engine.snapshot()
    for answer in engine.query("parent(tom, C)"):
        first(engine, "assertz(seen(C))", C=answer["C"])
    engine.add_facts([Term("seen", 1)])
    after = engine.snapshot()
    engine.restore(before)
    assert engine.query("seen(_)").count() == 0
    engine.restore(after)
    assert [answer["X"] for answer in engine.query("seen(X)")] == ["ann", "bob", 1]


def test_no_change_is_lost_in_silence():
    engine = Engine()
    outer = engine.query("between(1, 2, N), assertz(outer(N))")
    next(outer)
    first(engine, "assertz(inner)")
    with pytest.raises(andorra.ConflictError):
        next(outer)
    assert list(engine.query("inner, outer(N)")) == [{"N": 1}]


def test_output_and_cleanups_go_to_python(capsys):
    with Engine().query("setup_call_cleanup(write(é), member(_, [1, 2]), write(done))") as query:
        next(query)
    assert capsys.readouterr().out == "édone"


def test_host_predicates():
    engine, log = Engine(FAMILY), []
    engine.define("log", "+", log.append)
    engine.define("divide", "++--", divmod, "pure")
    engine.define("even", "+", lambda n: n % 2 == 0, "pure")
    engine.define("letter", "+-", list, "answers")
    engine.define("children", "+-", lambda name: engine.query("parent(P, _)", P=name).count() or None)
    assert first(engine, "divide(N, 4, Q, R), N = 9") == {"N": 9, "Q": 2, "R": 1}
    assert engine.query("between(1, 5, N), even(N), letter(ab, L), log(N-L)").count() == 4
    assert log == [Term("-", n, letter) for n in (2, 4) for letter in "ab"]
    assert list(engine.query("member(P, [tom, eve]), children(P, N)")) == [{"P": "tom", "N": 2}]


def test_exceptions_cross_in_both_directions():
    engine = Engine()
    engine.define("invert", "+-", lambda n: 1 / n, "pure")

    @engine.predicate("+")
    def refuse(why):
        raise PrologError(Term("no", why))

    assert first(engine, "catch(refuse(1), no(Why), true)") == {"Why": 1}
    assert first(engine, "catch(invert(0, _), error(python_error(T, _), _), true)") == {"T": "ZeroDivisionError"}
    with pytest.raises(PrologError) as caught:
        first(engine, "invert(0, _)")
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("goal", ["between(1, inf, N), N < 0", "repeat, catch(nap, _, true), fail", "sleep(60)"])
def test_ctrl_c_stops_a_search(goal, jobs):
    engine = Engine(jobs=jobs, timeout=30)
    engine.define("nap", "", lambda: threading.Event().wait(0.01))
    # The timer can run only if the search lets go of Python's lock.
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        first(engine, goal)
    assert engine.query("true").count() == 1 and caught.value.__context__ is None


def test_threads_share_an_engine_and_can_cancel():
    engine = Engine(timeout=30)
    endless = engine.query("repeat, fail")
    with ThreadPoolExecutor(4) as pool:
        stuck = pool.submit(next, endless)
        counts = pool.map(lambda n: engine.query("between(1, N, _)", N=n).count(), range(20))
        assert list(counts) == list(range(20))
        endless.cancel()
        assert isinstance(stuck.exception(), andorra.Cancelled)


def test_pieces_run_on_a_copy():
    engine = Engine(FAMILY)
    engine.add_facts(Term("n", n) for n in range(50))
    text, copy = "n(N), N mod K =:= 0, parent(tom, C)", pickle.loads(pickle.dumps(engine))
    tickets = engine.split(text, 6, K=3)
    found = [answer for ticket in tickets for answer in copy.piece(text, ticket, K=3)]
    assert len(tickets) == 6 and found == list(engine.query(text, K=3))
    with pytest.raises(SourceError, match="another program"):
        copy.piece(text, tickets[0], K=4)


def test_the_manual_and_the_release():
    root = Path(__file__).parents[2]
    assert f'\nversion = "{andorra.__version__}"' in (root / "Cargo.toml").read_text()
    page = re.sub(r"^```.*$", "", (root / "docs/python.md").read_text(), flags=re.MULTILINE)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    failed, tried = runner.run(doctest.DocTestParser().get_doctest(page, {}, "python.md", None, 0))
    assert failed == 0 and tried > 10


@pytest.mark.parametrize("schedule", ["andorra", "basic"])
def test_a_schedule_that_runs_ahead_lets_a_test_wait(schedule):
    assert [answer["X"] for answer in Engine(schedule=schedule).query("X > 1, member(X, [1, 2, 3])")] == [2, 3]
