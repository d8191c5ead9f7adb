#include "host/model/array_tree.hpp"

#include <array>

#include "datasets/digest.hpp"
#include "datasets/locks.hpp"
#include "datasets/new_file.hpp"
#include "datasets/recording.hpp"
#include "reports/store/hdf5_arrays.hpp"

namespace eegsweep::host {
namespace {

namespace hdf5 = reports::hdf5;

std::string checksum_of(const ArrayTree& tree) {
  datasets::Digest digest;
  for (const auto& [path, values] : tree.arrays)
    digest.add(path)
        .add(values.rows())
        .add(values.cols())
        .add_bytes(std::as_bytes(std::span(values.data(), values.size())));
  for (const auto& [path, texts] : tree.texts) {
    digest.add(path).add(texts.size());
    for (const std::string& text : texts) digest.add(text);
  }
  return digest.hex();
}

void make_groups_of(const H5::Group& root, const std::string& path) {
  for (std::size_t end = path.find('/'); end != std::string::npos; end = path.find('/', end + 1)) {
    if (!root.nameExists(path.substr(0, end))) root.createGroup(path.substr(0, end));
  }
}

void write_entries(const ArrayTree& tree, const H5::Group& root) {
  for (const auto& [path, values] : tree.arrays) {
    make_groups_of(root, path);
    const std::array extent{static_cast<hsize_t>(values.rows()), static_cast<hsize_t>(values.cols())};
    const H5::DataSet stored =
        root.createDataSet(path, H5::PredType::NATIVE_DOUBLE, H5::DataSpace(2, extent.data()));
    if (values.size() > 0) stored.write(RowMatrix(values).data(), H5::PredType::NATIVE_DOUBLE);
  }
  for (const auto& [path, texts] : tree.texts) {
    make_groups_of(root, path);
    hdf5::write(root, path, texts);
  }
}

/// `bytes_left` starts at the file's size. It stops sizes that the file cannot hold, and links that form a
/// loop.
bool read_entries(const H5::Group& group, const std::string& prefix, double& bytes_left, ArrayTree& tree) {
  constexpr std::size_t kLongestPath = 200;
  for (hsize_t k = 0; k < group.getNumObjs(); ++k) {
    const std::string name = group.getObjnameByIdx(k), path = prefix + name;
    bytes_left -= 16;
    if (bytes_left < 0 || path.size() > kLongestPath) return false;
    if (group.childObjType(name) == H5O_TYPE_GROUP) {
      if (!read_entries(group.openGroup(name), path + '/', bytes_left, tree)) return false;
      continue;
    }
    const H5::DataSet stored = group.openDataSet(name);
    const H5::DataSpace space = stored.getSpace();
    bytes_left -= static_cast<double>(space.getSimpleExtentNpoints()) * stored.getDataType().getSize();
    if (bytes_left < 0) return false;
    if (stored.getTypeClass() == H5T_STRING) {
      tree.texts[path] = hdf5::read_texts(group, name);
      continue;
    }
    if (space.getSimpleExtentNdims() != 2) return false;
    std::array<hsize_t, 2> extent{};
    space.getSimpleExtentDims(extent.data());
    tree.arrays[path] = RowMatrix::Map(hdf5::read_numbers(group, name).data(), static_cast<Index>(extent[0]),
                                       static_cast<Index>(extent[1]));
  }
  return true;
}

}  // namespace

FileFormat format_of(const std::filesystem::path& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return {};
  const std::scoped_lock lock(datasets::hdf5_mutex());
  H5::Exception::dontPrint();
  try {
    const H5::H5File file = datasets::open_hdf5(path);
    const H5::Attribute version = file.openAttribute("format_version");
    if (version.getSpace().getSimpleExtentNpoints() != 1) return {};
    FileFormat format{hdf5::read_text(file, "format")};
    version.read(H5::PredType::NATIVE_INT, &format.version);
    return format;
  } catch (const H5::Exception&) {
    return {};
  }
}

void write_tree(const ArrayTree& tree, const FileFormat& format, const std::filesystem::path& path) {
  const std::scoped_lock lock(datasets::hdf5_mutex());
  datasets::NewHdf5File file(path);
  file.write([&](const H5::H5File& root) {
    hdf5::write_text(root, "format", format.name);
    root.createAttribute("format_version", H5::PredType::NATIVE_INT, H5::DataSpace())
        .write(H5::PredType::NATIVE_INT, &format.version);
    hdf5::write_text(root, "checksum", checksum_of(tree));
    write_entries(tree, root);
  });
  file.commit();
}

std::optional<ArrayTree> read_tree(const std::filesystem::path& path) {
  const std::scoped_lock lock(datasets::hdf5_mutex());
  H5::Exception::dontPrint();
  try {
    const H5::H5File file = datasets::open_hdf5(path);
    ArrayTree tree;
    auto bytes_left = static_cast<double>(file.getFileSize());
    if (read_entries(file, "", bytes_left, tree) && checksum_of(tree) == hdf5::read_text(file, "checksum"))
      return tree;
  } catch (const H5::Exception&) {
    return std::nullopt;
  }
  return std::nullopt;
}

}  // namespace eegsweep::host
