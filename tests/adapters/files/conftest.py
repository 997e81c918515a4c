import pytest

from tickcast.adapters.files import FileOptions, read_table


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Save text or bytes, and read them with the given options."""
    path = tmp_path_factory.mktemp("files") / "data"

    def read(content, columns=None, optional=(), **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, FileOptions(**options), columns, optional)

    return read
