#include "reports/document/bibliography.hpp"

#include <cctype>
#include <sstream>

namespace eegsweep::reports {
namespace {

constexpr const char* kBibliographyPage =
#include "bibliography.inc"
    ;

/// As "Ang et al. 2008" or "Ang et al. (2008)", and not as a part of "Ang et al. 2008a".
bool cites(std::string_view text, const std::string& key) {
  std::string with_bracket = key;
  with_bracket.insert(key.rfind(' ') + 1, "(");
  for (const std::string& form : {key, with_bracket}) {
    for (std::size_t at = text.find(form); at != std::string_view::npos; at = text.find(form, at + 1)) {
      const std::size_t end = at + form.size();
      if (end == text.size() || std::isalpha(static_cast<unsigned char>(text[end])) == 0) return true;
    }
  }
  return false;
}

}  // namespace

std::vector<std::string> references_in(std::string_view text) {
  // An entry is a line "- **Key.** Reference".
  constexpr std::string_view kOpening = "- **", kClosing = ".** ";
  std::vector<std::string> references;
  std::istringstream page(kBibliographyPage);
  for (std::string line; std::getline(page, line);) {
    const std::size_t end = line.find(kClosing);
    if (!line.starts_with(kOpening) || end == std::string::npos) continue;
    const std::string key = line.substr(kOpening.size(), end - kOpening.size());
    if (cites(text, key)) references.push_back(key + ": " + line.substr(end + kClosing.size()));
  }
  return references;
}

}  // namespace eegsweep::reports
