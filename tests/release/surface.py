# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the installed package's public surface as JSON: names, flags and GRC blocks.

surface.json is what the release printed. A later release may add to it, and may change nothing.
"""

import argparse
import importlib
import inspect
import json
import pkgutil

import rmfec
import rmfec.blocks as rb
import rmfec.cli
import yaml
from rmfec._paths import grc_blocks_dir

MODULES = ["", ".analysis", ".blocks", ".channels", ".cli", ".simulation"]


def parameters(function):
    """Each parameter's default, or None, by name. Those that may go by position are numbered."""
    found = {}
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        key = {p.KEYWORD_ONLY: p.name, p.VAR_KEYWORD: "**"}.get(p.kind, f"{place} {p.name}")
        found[key] = None if p.default is p.empty else repr(p.default)
    return found


def members(name, kind):
    for member in [*dir(kind), *getattr(kind, "__dataclass_fields__", ())]:
        if not member.startswith("_"):
            value = getattr(kind, member, None)
            yield f"{name}.{member}", parameters(value) if inspect.isfunction(value) else {}


def names():
    for suffix in MODULES:
        module = importlib.import_module(f"rmfec{suffix}")
        for short in module.__all__:
            name, value = f"{module.__name__}.{short}", getattr(module, short)
            yield name, parameters(value) if callable(value) else {}
            if inspect.isclass(value):
                yield from members(name, value)


def returned_objects():
    """What has no public name, but reaches a program as a result."""
    code, llr = "rm(1,3)", [1.0] * 8
    decoder, codec = rmfec.Decoder(code), rmfec.PacketCodec(code)
    samples = rmfec.BurstTransmitter(code).transmit(b"x")
    tuples = {
        "decode_details": decoder.decode_details(llr),
        "decode_list": decoder.decode_list(llr),
        "decode_soft": decoder.decode_soft(llr),
        "packet": codec.decode(2.0 * codec.encode(b"x") - 1),
        "burst": rmfec.BurstReceiver(code).receive(samples)[0],
    }
    for name, value in tuples.items():
        yield name, {f"{place} {field}": None for place, field in enumerate(value._fields)}
    blocks = {
        "encoder_bb": rb.encoder_bb(code),
        "decoder_fb": rb.decoder_fb(code),
        "awgn_cc": rb.awgn_cc(1),
        "bpsk_demod_cf": rb.bpsk_demod_cf(),
        "error_rate_b": rb.error_rate_b(4),
        "fec_encoder": rb.fec_encoder(code),
        "packet_encoder": rb.packet_encoder(code),
        "packet_decoder": rb.packet_decoder(code),
        "burst_tx": rb.burst_tx(code),
        "burst_rx": rb.burst_rx(code),
    }
    for name, block in blocks.items():
        ours = [kind for kind in type(block).__mro__ if kind.__module__.startswith("rmfec")]
        yield name, {m: None for kind in ours for m in vars(kind) if not m.startswith("_")}


def flags():
    for module in pkgutil.iter_modules(rmfec.cli.__path__):
        if module.name.startswith("_"):
            continue
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"rmfec.cli.{module.name}").add_arguments(parser)
        yield module.name, {}
        for action in parser._actions:
            facts = {"default": repr(action.default), "nargs": repr(action.nargs)}
            if action.dest != "target":  # Its choices are those of the processor.
                facts |= {f"choice {choice}": None for choice in action.choices or ()}
            for flag in action.option_strings or [action.metavar or action.dest]:
                yield f"{module.name} {flag}", facts


def grc_blocks():
    for path in sorted(grc_blocks_dir().glob("rmfec_*.yml")):
        block = yaml.safe_load(path.read_text())
        ports = {
            f"{side} {place} {port['domain']}": port.get("id")
            for side in ("inputs", "outputs")
            for place, port in enumerate(block.get(side, ()))
        }
        yield block["id"], ports
        for parameter in block["parameters"]:
            options = [str(option) for option in parameter.get("options", ())]
            default = str(parameter.get("default", next(iter(options), "")))
            facts = {"default": default}
            if parameter["dtype"] == "enum":  # Other drop-downs take any text.
                facts |= {f"choice {option}": None for option in options}
            yield f"{block['id']} {parameter['id']}", facts


PARTS = {"names": names, "returned": returned_objects, "flags": flags, "grc": grc_blocks}

if __name__ == "__main__":
    sections = (
        f'"{name}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(v)}" for key, v in dict(part()).items())
        + "\n}"
        for name, part in PARTS.items()
    )
    print("{" + ",\n".join(sections) + "}")
