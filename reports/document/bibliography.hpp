#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace eegsweep::reports {

/// The full reference of each work that the text cites by author and year, from docs/bibliography.md and in
/// its order.
std::vector<std::string> references_in(std::string_view text);

}  // namespace eegsweep::reports
