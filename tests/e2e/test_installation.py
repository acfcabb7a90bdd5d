"""`make install` from the source archive and from a clone, outside the checkout."""

import os
import re
import subprocess

import pytest

from support import ROOT

pytestmark = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs the git repository")


def shell(script, folder, **env):
    # A make that started these tests must not hand its settings down.
    clean = {name: value for name, value in os.environ.items() if "MAKE" not in name}
    options = {"cwd": folder, "env": clean | env, "capture_output": True, "text": True}
    done = subprocess.run(["bash", "-ec", script], **options)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


SOURCES = {
    "archive": 'make -C "$ROOT" dist BUILD="$PWD"; tar xf *.tar.gz; mv mtpmap-*/ source',
    "clone": 'git clone --quiet "$ROOT" source',
}


@pytest.mark.parametrize("source", SOURCES)
def test_an_installed_copy_computes_a_map_and_links_the_example(tmp_path, source):
    prefix = tmp_path / "prefix"
    shell(SOURCES[source], tmp_path, ROOT=str(ROOT))
    build = 'make -s -j2 -C source CFLAGS=-O0 install DESTDIR="$PWD/stage" PREFIX="$PWD/prefix"'
    assert "warning" not in shell(build, tmp_path)
    shell('mv "stage$PWD/prefix" prefix; rm -r source stage', tmp_path)

    commit = shell("git describe --always", ROOT).strip()
    assert f"commit {commit}" in shell("prefix/bin/mtpmap --version", tmp_path)
    shell(
        "cp prefix/share/mtpmap/jobs/three-mode.yaml .; prefix/bin/mtpmap run three-mode.yaml",
        tmp_path,
    )
    assert ",chatter," in shell("prefix/bin/mtpmap export three-mode.h5", tmp_path)
    assert (prefix / "share/man/man1/mtpmap.1").is_file()
    assert (prefix / "share/mtpmap/slurm/mtpmap.sbatch").is_file()

    page = (ROOT / "docs" / "api.md").read_text()
    code, commands, output = re.findall(r"```\w*\n(.*?)```", page, re.S)[:3]
    (tmp_path / "example.c").write_text(code)
    assert shell(commands, tmp_path, PKG_CONFIG_PATH=str(prefix / "lib/pkgconfig")) == output
