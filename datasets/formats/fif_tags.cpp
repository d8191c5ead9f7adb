#include "datasets/formats/fif_tags.hpp"

#include <fmt/format.h>

#include "datasets/formats/readers.hpp"
#include "datasets/formats/stash.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {

FifTags::FifTags(const std::filesystem::path& path)
    : file_(path), is_unpacked_(file_.bytes(0, 2) == kGzipMagic) {
  constexpr std::size_t kMaxNesting = 32;
  if (is_unpacked_) file_ = stash_unpacked(file_);
  if (file_.bytes(0, kFifMagic.size()) != kFifMagic) fail("it does not begin as one");
  std::vector<int> blocks{0};
  for (Index position = 0, next = 0; next >= 0 && position < file_.size();) {
    const std::string head = file_.bytes(position, 16);
    const FifTag tag{load_as<int>(head.data(), true), load_as<std::uint32_t>(&head[4], true), position + 16,
                     load_as<int>(&head[8], true)};
    file_.require(tag.position, tag.bytes);
    if (tag.kind == kBlockStart) blocks.push_back(integer(tag));
    if (tag.kind == kBlockEnd) blocks.pop_back();
    next = load_as<int>(&head[12], true);
    if (blocks.empty() || blocks.size() > kMaxNesting || (next > 0 && next <= position))
      fail("its blocks are out of order");
    const bool raw = blocks.back() == kContinuous || blocks.back() == kActiveShield;
    tags_[raw ? kRaw : blocks.back()].push_back(tag);
    position = next > 0 ? next : tag.position + tag.bytes;
  }
  if (blocks.size() > 1) fail("it is truncated");
}

void FifTags::fail(const std::string& fault) const {
  throw FileError(file_.path(),
                  "is no whole FIF file of raw data, epochs or events: " + fault + "; copy or save it again");
}

std::span<const FifTag> FifTags::in(int block) const {
  return tags_.contains(block) ? tags_.at(block) : std::span<const FifTag>();
}

std::vector<FifTag> FifTags::all(int block, int kind) const {
  std::vector<FifTag> found;
  std::ranges::copy_if(in(block), std::back_inserter(found),
                       [&](const FifTag& tag) { return tag.kind == kind; });
  return found;
}

FifTag FifTags::one(int block, int kind) const {
  const std::vector<FifTag> found = all(block, kind);
  if (found.empty()) fail(fmt::format("block {} lacks tag {}", block, kind));
  return found.front();
}

std::vector<std::map<int, FifTag>> FifTags::each(int block) const {
  std::vector<std::map<int, FifTag>> blocks;
  for (const FifTag& tag : in(block))
    (tag.kind == kBlockStart || blocks.empty() ? blocks.emplace_back() : blocks.back())[tag.kind] = tag;
  return blocks;
}

NumberType FifTags::type_of(const FifTag& tag) const {
  const std::uint32_t code = tag.type & 0xFFFF;
  if (code == 2 || code == 16 || code == 3) return {NumberKind::signed_integer, code == 3 ? 4 : 2, true};
  if (code == 4 || code == 5) return {NumberKind::floating, code == 4 ? 4 : 8, true};
  fail(fmt::format("tag {} holds no real numbers", tag.kind));
}

std::vector<double> FifTags::numbers(const FifTag& tag) const {
  const NumberType type = type_of(tag);
  const Index count = tag.bytes / type.bytes;
  std::vector<double> values(check_size(file_.path(), "values in a list", count, 0, 3 * kMaxEvents));
  decode(type, {}, file_.bytes(tag.position, tag.bytes).data(), type.bytes, std::ssize(values),
         values.data());
  return values;
}

double FifTags::number(const FifTag& tag) const {
  const std::vector<double> values = numbers(tag);
  if (values.empty()) fail(fmt::format("tag {} is empty", tag.kind));
  return values.front();
}

int FifTags::integer(const FifTag& tag) const {
  return static_cast<int>(check_size(file_.path(), "as a count", number(tag), INT32_MIN, INT32_MAX));
}

std::string FifTags::text(const FifTag& tag) const { return to_utf8(file_.bytes(tag.position, tag.bytes)); }

std::vector<std::string> FifTags::names(const FifTag& tag) const {
  const std::string joined = text(tag);
  std::vector<std::string> names;
  for (const std::string_view part : split(joined, ':')) {
    std::string& name = names.emplace_back(part);
    for (std::size_t at = 0; (at = name.find("{COLON}", at)) != std::string::npos;) name.replace(at, 7, ":");
  }
  return names;
}

std::optional<double> FifTags::date(int block) const {
  const std::vector<FifTag> found = all(block, kDate);
  const std::vector<double> parts = found.empty() ? std::vector<double>() : numbers(found.front());
  // Seconds and microseconds. MNE writes more than a million of those for no date.
  return parts.size() == 2 && parts[1] < 1e6 ? std::optional(parts[0] + 1e-6 * parts[1]) : std::nullopt;
}

}  // namespace eegsweep::datasets
