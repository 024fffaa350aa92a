"""A program's draws, and its runs on any number of threads and workers."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hlcore as hl
from hlcore.kernels.statistics.quick_normals import TILE
from tests.lab.study.rigs import run, study, table
from tests.lab.study.twin.normals import study_normals
from tests.processes import ROOT, python

ERRORS = {"flow": {"column": "Q", "random": "1 %", "systematic": "1 %"}, "head_loss": {"column": "h", "random": "2 %"}}
FITTED = study(fits=[{"model": "polynomial", "degree": 2}], **ERRORS)


def rows(count):
    return table(np.linspace(1e4, 5e4, count), 2.0)


def standard_normals(count, trials, **options):
    content = study(head_loss={"column": "h", "random": "1 mm"})
    head = run(content, rows(count), trials, outputs=["head_loss"], draws=True, **options)["head_loss"]
    return (head.draws - head.value[:, None]) * 1000


def test_the_normals_are_box_and_mullers_of_numpys_sfc64():
    assert_allclose(standard_normals(3, 20_001, seed=5), study_normals(5, "head_loss random 1", 3, 20_001), atol=2e-5)


@pytest.mark.slow
def test_the_normals_shape_tails_and_independence():
    z = standard_normals(4, 2**21)
    p = stats.norm.cdf(z)
    assert stats.kstest(p[0], "uniform").pvalue > 1e-3
    assert stats.chisquare(np.bincount((p.ravel() * 1000).astype(int))).pvalue > 1e-3
    for tail in (p, 1 - p):
        for share in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6):
            assert stats.binomtest(np.count_nonzero(tail < share), z.size, share).pvalue > 1e-4
    # Other rows, the halves of a word, other generators, the next steps of one, a pair's partner, and the next tile.
    pairs = [p[:2], p[1::2], *(p[2].reshape(-1, 2, lag).swapaxes(0, 1) for lag in (1, 2, 16, 32, TILE // 2, TILE))]
    for first, second in pairs:
        counts = np.bincount((first.ravel() * 32).astype(int) * 32 + (second.ravel() * 32).astype(int))
        assert stats.chisquare(counts).pvalue > 1e-4
    # Errors are summed over rows and trials, where a weak dependence would add up.
    assert stats.kstest(z.reshape(-1, TILE).sum(axis=1) / TILE**0.5, "norm").pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(("count", "trials"), [(40, 500_000), (300, 70_000)])
def test_the_same_bits_on_any_threads_or_workers(count, trials):
    def figures(threads, executor=None):
        hl.set_threads(threads)
        return run(FITTED, rows(count), trials, executor=executor).to_dict()

    with ThreadPoolExecutor(3) as pool:
        assert figures(1) == figures(2) == figures(1, pool)


def test_fewer_outputs_are_the_same_outputs():
    whole, few = (run(FITTED, rows(6), outputs=outputs) for outputs in (None, ["reynolds", "k"]))
    assert list(few.columns) == ["reynolds", "k"]
    assert few.answer.statement == whole.answer.statement
    for a, b in [(whole["k"], few["k"]), (whole.fits[0].coefficients, few.fits[0].coefficients)]:
        assert_allclose([a.mean, a.u], [b.mean, b.u], rtol=1e-9)
        assert np.all(abs(np.subtract(a.interval, b.interval)) < 0.01 * a.u)
    with pytest.raises(hl.InputError, match=r"renolds.*reynolds"):
        run(FITTED, rows(6), outputs=["renolds"])


def test_a_row_draws_the_same_in_a_long_table():
    assert_array_equal(standard_normals(300, 600)[:3].round(9), standard_normals(3, 600).round(9))


def test_correlated_errors_keep_their_shapes():
    heads = {"h1": {"value": "2 m", "random": {"uniform": "1 mm"}}, "h2": {"value": "1 m", "random": "1 mm"}}
    content = study(flow="1 L/s", head_loss=None, **heads) | {"correlation": [{"between": ["h1", "h2"], "value": 0.8}]}
    head = run(content, trials=100_000, draws=True)["head_loss"]
    h1, h2 = (head.input_draws[name].ravel() for name in heads)
    assert stats.kstest(h1, stats.uniform(1.999, 0.002).cdf).pvalue > 1e-3
    assert np.corrcoef(h1, h2)[0, 1] == pytest.approx(0.8, abs=0.005)
    assert head.u == pytest.approx([1e-3 * np.sqrt(1 / 3 + 1 - 1.6 / 3**0.5)], rel=0.01)


@pytest.mark.slow
def test_a_study_runs_without_the_compiler():
    code = """
        from tests.lab.study.run.test_runs import FITTED, rows, run

        print(*run(FITTED, rows(4), 600, outputs=["k"])["k"].u)
    """
    interpreted = np.array(python(code, cwd=ROOT, NUMBA_DISABLE_JIT="1").stdout.split(), float)
    assert_allclose(interpreted, run(FITTED, rows(4), 600)["k"].u, rtol=1e-6)


def test_a_study_keeps_the_first_draws_or_those_that_are_named(examples):
    def kept(draws):
        result = hl.run_study(examples / "t-strainer.toml", trials=3000, draws=draws)
        found = {name: column.draws for name, column in result.columns.items()} | {"answer": result.answer.draws}
        found |= {f"fit {fit.number}": fit.coefficients.draws for fit in result.fits}
        return {name: each for name, each in (found | (result["k"].input_draws or {})).items() if each is not None}

    whole, first, named = kept(True), kept(700), kept(["cv", "fit 2", "answer", "diameter"])
    assert first.keys() == whole.keys() >= {"k", "kv", "fit 5", "h1"}
    assert named.keys() == {"cv", "fit 2", "answer", "diameter"}
    assert kept(["k"]).keys() == {"k"}
    for name, draws in first.items():
        assert_allclose(draws, whole[name][..., :700], rtol=1e-12)
    for name, draws in named.items():
        assert_allclose(draws, whole[name], rtol=1e-9)


@pytest.mark.parametrize("options", [{"draws": ["fit 6"]}, {"draws": ["kv"], "outputs": ["k"]}])
def test_draws_that_a_study_lacks_are_refused_before_any_trial(options, examples):
    with pytest.raises(hl.InputError, match="draws: there is no"):
        hl.run_study(examples / "t-strainer.toml", trials=10**12, **options)


def test_each_specimen_keeps_the_named_draws(examples):
    found = hl.run_study(examples / "control-valve.toml", trials=500, draws=["k"])
    assert {(each["k"].draws.shape[-1], each["flow"].draws) for each in found.specimens.values()} == {(500, None)}
