# SPDX-License-Identifier: GPL-3.0-or-later
"""Which decoder the options give, what they refuse, and that a long call can be stopped."""

import re
import signal

import numpy as np
import pytest
from rmfec import Decoder


@pytest.mark.parametrize(
    ("spec", "options", "description"),
    [
        ("rm(3,7)", {}, "automorphism ensemble of at most 512 maps"),
        ("rm(3,7)", {"effort": 1}, "automorphism ensemble of at most 32 maps"),
        ("rm(2,4)", {"method": "ensemble"}, "automorphism ensemble of at most 15 maps"),
        ("rm(2,4)", {}, "adaptive list of 1, then 4, then 16, then all 2048 words"),
        ("rm(1,9)", {}, "maximum likelihood in one pass"),
        ("pac(freeze(rm(1,1),1),7)", {}, "adaptive list of 1, then all 2 words"),
        ("plotkin(rm(3,8),rm(1,8))", {}, "automorphism ensemble of at most 8192 maps"),
        ("ds(256,78)", {}, "adaptive list of 1, then 4, then 16, then 32, then 256, then 2048"),
        ("crc(rm(3,7),8)", {}, "automorphism ensemble .*; if the CRC fails, adaptive list .*"),
        (
            "rm(3,7)",
            {"method": "Adaptive", "effort": 3},
            "adaptive list of 1, .* 32, then 256, then 512",
        ),
        ("rm(3,7)", {"list_size": np.int64(8)}, "list 8"),
        ("rm(3,7)", {"exact": True}, "exact list 1"),
        ("rm(3,7)", {"schedule": [64, 8]}, "list 64 on a schedule"),
        ("rm(3,7)", {"list_size": 4, "branching": 2}, "exact list 4, branching 2"),
    ],
)
def test_the_description_names_the_method_and_its_cap(spec, options, description):
    assert re.fullmatch(description, Decoder(spec, **options).description)


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"list_size": 0}, ValueError, "list_size must be from 1 to 65536, not 0"),
        ({"list_size": 10**9}, ValueError, "list_size must be from 1 to 65536"),
        ({"list_size": 10**30}, ValueError, "list_size is far outside"),
        ({"list_size": 2.5}, TypeError, "list_size must be a whole number"),
        ({"list_size": True}, TypeError, "list_size must be a whole number"),
        ({"list_size": 65536, "threads": 5}, ValueError, "threads times list size"),
        ({"threads": 0}, ValueError, "threads must be from 1 to 256"),
        ({"effort": 10}, ValueError, "effort must be from 1 to 9"),
        ({"effort": 3, "list_size": 8}, ValueError, "does not go with list_size"),
        ({"exact": "yes"}, TypeError, "exact must be True or False"),
        ({"method": "viterbi"}, ValueError, "auto, list, ensemble, adaptive, majority or bounded"),
        ({"method": "ensemble"}, ValueError, "no swap of position bits keeps it"),
        ({"method": "majority", "list_size": 2}, ValueError, "an option of the list decoder"),
        ({"leaves": "some"}, ValueError, "'full' or 'partial'"),
        ({"branching": 3}, ValueError, "2, 4 or 8"),
        ({"schedule": []}, ValueError, "empty"),
        ({"schedule": [8, 0]}, ValueError, "each list size of the schedule"),
        ({"schedule": [1] * 79}, ValueError, "each of the 78 bits"),
        ({"schedule": [16], "list_size": 8}, ValueError, "above list_size 8"),
        ({"schedule": "taper"}, ValueError, "needs a list_size"),
    ],
)
def test_wrong_options_name_their_cause(options, error, cause):
    with pytest.raises(error, match=re.escape(cause)):
        Decoder("ds(256,78)", **options)


def test_a_list_that_the_user_did_not_size_gets_fewer_threads():
    decoder = Decoder("pac(rm(3,9))", effort=9, threads=8)
    assert decoder.decode(decoder.code.encode(np.ones((9, 130))) * 2.0 - 1).all()


def test_the_list_size_limit_falls_with_the_length():
    with pytest.raises(ValueError, match="at length 65536 the limit is 256"):
        Decoder("rm(2,16)", list_size=257)


@pytest.mark.parametrize(
    ("llr", "error", "cause"),
    [
        (np.zeros(256), ValueError, r"shape \(\.\.\., 128\), as n = 128, not \(256,\)"),
        (1.0, ValueError, "shape"),
        (np.zeros(128, complex), TypeError, "signed real numbers.*not of dtype complex128"),
        (np.zeros(128, np.uint8), TypeError, "not of dtype uint8"),
        ("1" * 128, TypeError, "not of dtype"),
    ],
)
def test_wrong_soft_values_name_their_cause(llr, error, cause):
    with pytest.raises(error, match=cause):
        Decoder("rm(3,7)").decode(llr)


@pytest.mark.parametrize(
    "options", [{"effort": 8}, {"effort": 8, "threads": 2}, {"list_size": 8192, "exact": True}]
)
def test_ctrl_c_ends_a_long_call_and_the_decoder_lives_on(options):
    decoder = Decoder("rm(4,9)", **options)
    noise = np.random.default_rng(0).standard_normal((20_000, 512), np.float32)  # minutes of work
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
        with pytest.raises(KeyboardInterrupt):
            decoder.decode(noise)
    finally:
        signal.signal(signal.SIGVTALRM, before)
    assert decoder.decode(decoder.code.encode(np.ones(256)) * 8.0 - 4).all()
