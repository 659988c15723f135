"""Whatever is public is a promise, and so must stand in the reference."""

import re
from dataclasses import fields
from inspect import signature
from pathlib import Path

import pytest

import continuation as ct
from continuation.cli import COMMANDS, main
from continuation.results import KIND_NAMES, Branch, Point


def page(name):
    return (Path(__file__).parents[2] / "docs" / name).read_text(encoding="utf-8")


def code_words(text):
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`\n]+)`", text))))


@pytest.mark.parametrize("command", COMMANDS)
def test_the_reference_has_every_option_of_a_command(command, capsys):
    main([command, "--help"])
    options = set(re.findall(r"--[a-z-]+", capsys.readouterr().out.partition("\n\n")[0]))
    sections = {part.partition("\n")[0]: part for part in page("commands.md").split("\n## ")}
    assert options - code_words(sections[command] + sections["For every command"]) == set()


def test_the_reference_has_every_public_name():
    names = {*ct.__all__, *dir(ct.Diagram), *(field.name for field in fields(ct.Diagram))}
    names |= {*signature(ct.diagram).parameters, *signature(ct.simulate).parameters}
    assert {name for name in names if not name.startswith("_")} - code_words(page("python.md")) == set()


def test_the_reference_has_every_kind_and_field_of_a_result():
    names = {*KIND_NAMES, *(field.name for kind in (Point, Branch) for field in fields(kind))}
    assert names - code_words(page("results.md")) == set()
