import pytest

import fedrel


@pytest.fixture
def read(tmp_path):
    def read_text(content, name="export", availability=0.9, **settings):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return fedrel.read_network(tmp_path / name, availability, **settings)

    return read_text
