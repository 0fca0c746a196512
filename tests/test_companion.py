"""Every Companion definition against its real block, and every example as a file."""

import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pmt
import pytest
import yaml
from flowgraphs import ROOT, companion, compile_example, place, variants
from PyQt5 import QtWidgets

DEFINITIONS = [yaml.safe_load(path.read_text()) for path in sorted(ROOT.glob("grc/*.block.yml"))]
EXAMPLES = [path for path in sorted(ROOT.glob("examples/*.grc")) if not path.is_symlink()]


def build(block):
    """Runs the code that Companion generates for a block."""
    window = SimpleNamespace(top_layout=QtWidgets.QVBoxLayout())
    names = {"self": window}
    exec(block.templates.render("imports"), names)
    if block.is_variable:
        exec(block.templates.render("var_make"), names)
        return window.block
    exec(f"self.block = {block.templates.render('make')}", names)
    for callback in block.get_callbacks():
        exec(callback, names)
    return window.block


def item_sizes(ports):
    sizes = {"complex": 8, "float": 4, "int": 4, "short": 2, "byte": 1}
    return [sizes[port.dtype] * port.vlen for port in ports if port.domain == "stream"]


def message_ports(built, direction):
    basic = built.to_basic_block()
    if hasattr(built, "_impl"):
        return None
    return set(map(str, pmt.to_python(getattr(basic, f"message_ports_{direction}")())))


@pytest.mark.parametrize("definition", DEFINITIONS, ids=lambda definition: definition["id"])
def test_a_definition_matches_its_block(definition, application, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert definition["category"].startswith("[ISAC]")
    assert len(definition["documentation"]) > 60
    for values in variants(definition):
        block = place(definition, values)
        assert [e for e in block.get_error_messages() if "not connected" not in e] == []
        built = build(block)
        if block.is_variable:
            continue
        for ports, signature, direction in (
            (block.active_sinks, built.to_basic_block().input_signature(), "in"),
            (block.active_sources, built.to_basic_block().output_signature(), "out"),
        ):
            sizes = item_sizes(ports)
            assert signature.min_streams() <= len(sizes), values
            assert sizes == [signature.sizeof_stream_item(i) for i in range(len(sizes))], values
            if (known := message_ports(built, direction)) is not None:
                assert {port.key for port in ports if port.domain == "message"} <= known


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_compiles_and_says_what_to_try(path, tmp_path):
    example = yaml.safe_load(path.read_text())
    assert len(example["options"]["parameters"]["comment"]) > 40
    graph = companion().make_flow_graph(str(path))
    # Companion passes over a misspelled parameter in silence.
    for block in example["blocks"]:
        assert set(block["parameters"]) <= set(graph.get_block(block["name"]).params), block["name"]
    compile(compile_example(path.stem, tmp_path).read_text(), path.stem, "exec")


def test_the_link_example_delivers_its_file(tmp_path):
    program = compile_example("link", tmp_path)
    subprocess.run([sys.executable, program], cwd=tmp_path, check=True, timeout=60)
    sent = Path("/usr/share/common-licenses/GPL-3")
    assert (tmp_path / "received.bin").read_bytes() == sent.read_bytes()
