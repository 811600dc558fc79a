"""The cache of compiled code, tried on a small function that is compiled as the kernel is."""

import errno
from pathlib import Path

import pytest
from numba.core import config
from numba.core.caching import IndexDataCacheFile

from ici.engine.kernel import jit


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))


def doubled():
    """As a new process would have it. Returns whether the cache served it."""

    def double(number):
        return 2 * number

    compiled = jit.entry_point(double)
    assert compiled(21) == 42
    return bool(compiled.stats.cache_hits)


def test_changed_sources_never_load_the_old_code(monkeypatch):
    assert [doubled(), doubled()] == [False, True]
    monkeypatch.setattr(jit, "SOURCE_DIGEST", "edited")
    assert not doubled()


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("content", [b"", b"cici.gone\nThing\n."], ids=["empty", "upgraded"])
def test_a_damaged_file_is_replaced(suffix, content):
    doubled()
    (file,) = Path().rglob(f"*.{suffix}")
    file.write_bytes(content)
    assert [doubled(), doubled()] == [False, True]


def test_a_full_disk_leaves_no_index_and_the_run_goes_on(monkeypatch, caplog):
    def full(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full)
    doubled()
    assert "Disk quota exceeded" in caplog.text
    assert not list(Path().rglob("*.nbi"))
