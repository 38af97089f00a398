// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <memory>
#include <vector>

#include "decoders/engine.h"

namespace rmfec::detail {

/// Decides on the most likely word of a list that passes the code's CRC, if it has one.
/// With several stages it is the adaptive decoder: it goes on to the next, longer list until that
/// word's margin reaches `enough_margin`.
std::unique_ptr<Engine> make_list_engine(const CodeTree& code,
                                         std::vector<std::unique_ptr<ListSearch>> stages,
                                         double enough_margin);

/// Decides by `first`, and by `second` on the frames where that fails the code's CRC.
std::unique_ptr<Engine> make_crc_cascade(const CodeTree& code, std::unique_ptr<Engine> first,
                                         std::unique_ptr<Engine> second);

}  // namespace rmfec::detail
