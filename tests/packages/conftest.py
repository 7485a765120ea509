import pytest

from tools.packages.build import build_packages


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    return build_packages(tmp_path_factory.mktemp("dist"), revision=7)
