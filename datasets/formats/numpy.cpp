#include <fmt/format.h>
#include <zip.h>

#include "datasets/formats/array.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

/// The text between `opening` and `closing` that follows a key of the header's dictionary.
std::string_view npy_entry(std::string_view header, std::string_view key, char opening, char closing) {
  const std::size_t colon = header.find(':', header.find(key)), start = header.find(opening, colon);
  if (start == std::string_view::npos) return {};
  return trimmed(header.substr(start + 1, header.find(closing, start + 1) - start - 1));
}

std::vector<std::string> npy_texts(const char* data, Index count, Index width, std::string_view code) {
  std::vector<std::string> texts(count);
  for (Index k = 0; k < count; ++k) {
    const std::string_view bytes(data + k * width, width);
    texts[k] =
        trimmed(code[1] == 'S' ? to_utf8(bytes)
                               : converted(bytes, code[0] == '>' ? "UTF-32BE" : "UTF-32LE").value_or(""));
  }
  return texts;
}

Array parse_npy(std::string content, const std::filesystem::path& path) {
  const auto fail = [&](const std::string& fault) {
    throw FileError(path, fault + "; save it again with numpy.save or numpy.savez");
  };
  if (content.size() < 12 || !content.starts_with("\x93NUMPY")) fail("holds no NumPy array");
  const std::size_t start = content[6] == 1 ? 10 : 12;
  const std::size_t end =
      start + (start == 10 ? load_as<std::uint16_t>(&content[8]) : load_as<std::uint32_t>(&content[8]));
  if (end > content.size()) fail("is truncated");
  const std::string header = content.substr(start, end - start);
  const std::string_view code = npy_entry(header, "descr", '\'', '\'');
  const double length = code.size() > 2 ? parse_number(code.substr(2)).value_or(0) : 0;
  const bool text = length >= 1 && length <= 4096 && (code[1] == 'U' || code[1] == 'S');
  const bool integer = (length == 1 || length == 2 || length == 4 || length == 8) &&
                       std::string_view("iub").find(code[1]) != std::string_view::npos;
  if (!text && !integer && !((length == 4 || length == 8) && code[1] == 'f'))
    fail(fmt::format(
        "holds the type \"{}\"; convert it with astype(float) or astype(str), as objects are never unpickled",
        to_utf8(code)));
  const int width = static_cast<int>(length) * (code[1] == 'U' ? 4 : 1);

  Array array{{}, npy_entry(header, "fortran_order", ':', ',').starts_with("True")};
  double bytes = width;
  for (const std::string_view extent : split(npy_entry(header, "shape", '(', ')'), ',')) {
    if (trimmed(extent).empty()) continue;
    array.shape.push_back(check_size(path, "entries along a dimension", parse_number(extent).value_or(-1), 1,
                                     kMaxSamplesPerChannel));
    bytes *= array.shape.back();
  }
  if (bytes != content.size() - end)
    fail(fmt::format("is truncated or damaged: its shape needs {} bytes, and it has {}", bytes,
                     content.size() - end));
  if (text) {
    array.texts =
        npy_texts(&content[end], check_size(path, "texts", array.size(), 1, kMaxEvents), width, code);
    return array;
  }
  array.type = {code[1] == 'f'   ? NumberKind::floating
                : code[1] == 'i' ? NumberKind::signed_integer
                                 : NumberKind::unsigned_integer,
                width, code[0] == '>'};
  const auto owner = std::make_shared<const std::string>(std::move(content));
  array.data = {owner, owner->data() + end};
  return array;
}

std::string npz_member(const BinaryFile& file, const std::string& name) {
  const auto damaged = [&] {
    return FileError(file.path(), "is a truncated or damaged archive; copy or save it again");
  };
  const std::unique_ptr<zip_t, decltype(&zip_discard)> archive(
      zip_open(file.path().c_str(), ZIP_RDONLY, nullptr), zip_discard);
  if (!archive) throw damaged();
  std::vector<std::string> names(zip_get_num_entries(archive.get(), 0));
  for (std::size_t k = 0; k < names.size(); ++k) {
    const char* member = zip_get_name(archive.get(), k, 0);
    names[k] = std::filesystem::path(member != nullptr ? member : "").stem().string();
  }
  const std::size_t place =
      name.empty() && names.size() == 1 ? 0 : std::ranges::find(names, name) - names.begin();
  if (place == names.size()) throw missing_variable(file.path(), name, names);
  zip_stat_t about;
  // Deflate shrinks nothing by more than this.
  constexpr zip_uint64_t kBestRatio = 1032;
  const std::unique_ptr<zip_file_t, decltype(&zip_fclose)> member(zip_fopen_index(archive.get(), place, 0),
                                                                  zip_fclose);
  if (!member || zip_stat_index(archive.get(), place, 0, &about) != 0 ||
      about.size / kBestRatio > static_cast<zip_uint64_t>(file.size()))
    throw damaged();
  // It grows with what really unpacks. Reading to the end checks the sum.
  std::string content, piece(1 << 16, '\0');
  zip_int64_t found = 0;
  while ((found = zip_fread(member.get(), piece.data(), piece.size())) > 0) content.append(piece, 0, found);
  if (found < 0) throw damaged();
  return content;
}

}  // namespace

Array read_numpy(const std::filesystem::path& path, const std::string& name) {
  const BinaryFile file(path);
  if (file.bytes(0, 2) == "PK") return parse_npy(npz_member(file, name), path);
  if (!name.empty())
    throw FileError(
        path, fmt::format("holds one array, and no \"{}\"; keep labels in a label_file, or save a .npz file",
                          name));
  return parse_npy(file.bytes(0, file.size()), path);
}

}  // namespace eegsweep::datasets
