"""Pages that MkDocs adds to docs/: the README, the contributing page, and the commands' help."""

from pathlib import Path

import typer
from mkdocs.structure.files import File
from typer.testing import CliRunner

from fastgraph.cli.main import app

ROOT = Path(__file__).parents[1]


def on_files(files, config):
    pages = {
        "index.md": from_the_root("README.md"),
        "contributing.md": from_the_root("CONTRIBUTING.md"),
        "commands.md": "# Commands\n\n" + "".join(helps(typer.main.get_command(app), [])),
    }
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    return files


def from_the_root(name):
    text = (ROOT / name).read_text("utf-8")
    return text.replace("](docs/", "](").replace("](CONTRIBUTING.md", "](contributing.md")


def helps(group, words):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from helps(command, [*words, name])
        else:
            text = CliRunner().invoke(app, [*words, name, "--help"], prog_name="fastgraph").stdout
            yield f"## {' '.join([*words, name])}\n\n```text\n{text}```\n\n"
