#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace eegsweep::datasets {

std::string_view trimmed(std::string_view text);
std::string lower_case(std::string_view text);
/// One spelling for labels that read the same: without letter case, blanks or a closing full stop, and with
/// Unicode's forms of one letter made equal.
std::string label_key(std::string_view label);

/// The whole of `text`, less surrounding blanks, as a finite number with a decimal point.
std::optional<double> parse_number(std::string_view text);

/// At least one part, and empty ones too.
std::vector<std::string_view> split(std::string_view text, char separator);
/// The stretches between any of the separators, without empty ones.
std::vector<std::string_view> words_of(std::string_view text, std::string_view separators);

/// From the named encoding to UTF-8; nothing if `bytes` are not valid in it.
std::optional<std::string> converted(std::string_view bytes, const char* encoding);

/// `bytes` as UTF-8. A byte-order mark is obeyed and dropped; what is not valid UTF-8 is Windows-1252.
std::string to_utf8(std::string_view bytes);

/// A text file's content as UTF-8, with "\n" for every kind of line end.
std::string read_text_file(const std::filesystem::path& path);

/// Up to `count` of `known`, those spelt most like `name` first, ignoring letter case.
std::vector<std::string> nearest_names(std::string_view name, std::span<const std::string> known,
                                       std::size_t count);

}  // namespace eegsweep::datasets
