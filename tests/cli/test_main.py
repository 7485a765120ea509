import shlex
import subprocess
import sys

import pytest

from dfsd.cli.main import COMMANDS, command_parser, main


def test_alone_it_prints_help(capsys):
    assert main([]) == 0
    assert set(COMMANDS) <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_has_an_example_that_parses(command):
    parser = command_parser(command)
    example = parser.epilog.rpartition(f"Example: dfsd {command}")[2]
    assert parser.parse_args(shlex.split(example)).command == command


@pytest.mark.parametrize(
    "words", ["--config radar status", "--json --config=radar status", "status --config radar"]
)
def test_options_may_come_before_the_command(words, capsys):
    assert main(words.split()) == 2
    assert "radar: cannot read it" in capsys.readouterr().err


@pytest.mark.parametrize("words", ["rules DE", "waveform noise --noise 9000", "simulate radar"])
def test_a_full_disk_on_standard_output(words):
    with open("/dev/full", "w") as full:  # noqa: PTH123
        command = [sys.executable, "-m", "dfsd", *words.split()]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (
        1,
        "dfsd: cannot write to standard output: No space left on device\n",
    )


@pytest.mark.parametrize(
    ("commands", "options"),
    [
        ("rules detect", "--eirp --eirp-dbm --antenna-gain --antenna-gain-dbi"),
        ("init install rules replay waveform detect certify", "--country"),
        ("init install check", "--hostapd-conf"),
        ("init certify", "-o --output"),
        ("status channels history switch radar", "--radio --socket --config"),
    ],
)
def test_one_thing_has_one_name(commands, options):
    for command in commands.split():
        assert set(options.split()) <= command_parser(command)._option_string_actions.keys()
