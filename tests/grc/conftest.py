# SPDX-License-Identifier: GPL-3.0-or-later
"""GRC without its window: builds flowgraphs, and generates their Python."""

import runpy

import pytest


@pytest.fixture
def graph(platform):
    """A flowgraph with no window, whose add() places a block and sets its parameters."""
    graph = platform.make_flow_graph()
    graph.options_block.params["id"].set_value("generated")
    graph.options_block.params["generate_options"].set_value("no_gui")

    def add(key, name=None, **values):
        block = graph.new_block(key)
        for param, value in {"id": name or f"block_{len(graph.blocks)}", **values}.items():
            block.params[param].set_value(value)
        return block

    graph.add = add
    return graph


@pytest.fixture
def generate(platform, tmp_path):
    """Generate a flowgraph's Python, and return its top block's class."""

    def generate(graph):
        graph.rewrite()
        graph.validate()
        assert graph.get_error_messages() == []
        generator = platform.Generator(graph, str(tmp_path))
        generator.write()
        return runpy.run_path(generator.file_path)[graph.get_option("id")]

    return generate
