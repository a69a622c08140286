import os
import signal
from itertools import islice

import pytest
from distributed import Client, LocalCluster

import andorra.dask
from andorra import Engine, PrologError, SourceError

PROGRAM = """
queens(N, Qs) :- numlist(1, N, Rows), permutation(Rows, Qs), safe(Qs).
safe([]).
safe([Q|Qs]) :- spares(Qs, Q, 1), safe(Qs).
spares([], _, _).
spares([P|Ps], Q, D) :- P =\\= Q + D, P =\\= Q - D, E is D + 1, spares(Ps, Q, E).
spin(0) :- !.
spin(N) :- M is N - 1, spin(M).
"""


@pytest.fixture
def client():
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        yield client


def test_a_cluster_gives_the_same_answers_in_the_same_order(client):
    engine = Engine(PROGRAM)
    expected = list(engine.query("queens(N, Qs)", N=9))
    assert len(expected) == 352 and list(andorra.dask.query(client, engine, "queens(N, Qs)", N=9)) == expected
    assert andorra.dask.count(client, engine, "queens(10, _)") == 724
    assert andorra.dask.count(client, engine, "queens(3, _)") == 0
    endless = andorra.dask.query(client, engine, "between(1, inf, N)", seconds=0.05)
    assert [answer["N"] for answer in islice(endless, 5)] == [1, 2, 3, 4, 5]


def test_a_piece_that_runs_too_long_is_split_again(client):
    engine, text = Engine(PROGRAM), "between(1, 200, N), ( N > 190 -> spin(3000000) ; true )"
    found = [answer["N"] for answer in andorra.dask.query(client, engine, text, seconds=0.002)]
    assert found == list(range(1, 201))
    log = client.run_on_scheduler(lambda dask_scheduler: [entry[0] for entry in dask_scheduler.transition_log])
    assert len({key for key in log if key.startswith("run")}) > 2 * andorra.dask.PIECES_PER_THREAD


def test_no_answer_is_lost_or_doubled_when_a_worker_dies(client, tmp_path):
    engine, flag = Engine(PROGRAM), str(tmp_path / "died")

    def visit(n):
        if n == 250 and not os.path.exists(flag):
            open(flag, "w").close()
            os.kill(os.getpid(), signal.SIGKILL)
        return True

    engine.define("visit", "+", visit, "pure")
    text = "between(1, 400, N), spin(100000), visit(N)"
    assert [answer["N"] for answer in andorra.dask.query(client, engine, text)] == list(range(1, 401))
    assert os.path.exists(flag)


def test_errors_come_in_their_turn_and_what_differs_is_refused(client, tmp_path):
    engine, found = Engine(PROGRAM), []
    with pytest.raises(PrologError, match="zero"):
        for answer in andorra.dask.query(client, engine, "between(1, 99, N), _ is 1 // (50 - N)"):
            found.append(answer["N"])
    assert found == list(range(1, 50))
    with pytest.raises(SourceError, match="only a pure query"):
        andorra.dask.count(client, engine, "between(1, 9, N), write(N)")
    next(engine.query("assertz(extra(1))"))
    with pytest.raises(SourceError, match=r"extra\(_\) is sensitive"):
        andorra.dask.count(client, engine, "extra(_)")

    changed, more = Engine(PROGRAM), tmp_path / "more.pl"
    more.write_text("more(1).")
    next(changed.query("atom_string(File, Name), consult(File)", Name=str(more)))
    with pytest.raises(SourceError, match="another program"):
        andorra.dask.count(client, changed, "more(_)")
