import pytest


@pytest.fixture
def write(tmp_path):
    def write(content, name="input"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def small_blocks(monkeypatch):
    """Make a small file span many blocks, batches and tiles."""
    monkeypatch.setattr("elscreen.readers.values.BLOCK_VALUES", 40)
    monkeypatch.setattr("elscreen.readers.formats.delimited._BATCH_CHARACTERS", 50)
    monkeypatch.setattr("elscreen.readers.formats.tenx._BATCH_BYTES", 50)
