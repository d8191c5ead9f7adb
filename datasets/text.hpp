#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace eegsweep::datasets {

class BinaryFile;

std::string_view trimmed(std::string_view text);
std::string lower_case(std::string_view text);
/// One spelling for labels that read the same: without letter case, blanks or a closing full stop, and with
/// Unicode's forms of one letter made equal. A whole number has no decimals.
std::string label_key(std::string_view label);

/// Whether a key of `events` may name a label: the label has each of the key's tags, which slashes divide.
/// So "S1" names "Stimulus/S  1", and "left" names "left/block1". Both are results of `label_key`.
bool names_label(const std::string& key, const std::string& label);
/// Whether a cell or label is empty, or says that its value is missing.
bool is_missing(std::string_view text);

/// The order in which people number things: "run2" comes before "run10".
bool natural_less(std::string_view a, std::string_view b);

/// The whole of `text`, less surrounding blanks, as a finite number with a decimal point.
std::optional<double> parse_number(std::string_view text);

/// Seconds since 1970 of "2024-01-31 10:00:00.5". A time of day alone, or after a date in another order,
/// counts from midnight.
std::optional<double> parse_clock(std::string_view text);
/// Seconds since 1970 at the start of a day; nothing if there is no such day.
std::optional<double> start_of_day(int year, int month, int day);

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
std::string read_text_file(const BinaryFile& file);

/// Up to `count` of `known`, those spelt most like `name` first, ignoring letter case.
std::vector<std::string> nearest_names(std::string_view name, std::span<const std::string> known,
                                       std::size_t count);

}  // namespace eegsweep::datasets
