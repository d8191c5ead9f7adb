// MAT 7.3 is HDF5. An array is a dataset with its dimensions reversed, a cell array holds references, and a
// structure is a group. In an array of structures, each field is a dataset of references without a class.

#include <H5Cpp.h>

#include <map>

#include "datasets/formats/mat_node.hpp"
#include "datasets/locks.hpp"

namespace eegsweep::datasets {
namespace {

/// Closes an HDF5 object of any kind.
class Hdf5Handle {
 public:
  explicit Hdf5Handle(hid_t id) : id_(id) {}
  ~Hdf5Handle() {
    const std::scoped_lock lock(hdf5_mutex());
    if (id_ >= 0) H5Idec_ref(id_);
  }
  Hdf5Handle(const Hdf5Handle&) = delete;
  Hdf5Handle& operator=(const Hdf5Handle&) = delete;

  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

std::string matlab_class(hid_t object) {
  if (H5Aexists(object, "MATLAB_class") <= 0) return "";
  const Hdf5Handle attribute(H5Aopen(object, "MATLAB_class", H5P_DEFAULT)), type(H5Aget_type(attribute)),
      space(H5Aget_space(attribute));
  std::array<char, 65> name{};
  if (H5Tis_variable_str(type) != 0 || H5Tget_size(type) >= name.size() ||
      H5Sget_simple_extent_npoints(space) != 1)
    return "unknown";
  H5Aread(attribute, type, name.data());
  return name.data();
}

/// MATLAB's shape; {0, 0} if it is empty, or larger than a file of that size can hold.
std::vector<Index> matlab_shape(hid_t dataset, Index file_size) {
  constexpr double kBestCompression = 1032;
  const Hdf5Handle space(H5Dget_space(dataset)), type(H5Dget_type(dataset));
  std::array<hsize_t, H5S_MAX_RANK> extents{};
  const int rank = H5Sget_simple_extent_dims(space, extents.data(), nullptr);
  auto bytes = static_cast<double>(H5Tget_size(type));
  for (int k = 0; k < rank; ++k) bytes *= static_cast<double>(extents[k]);
  if (rank < 0 || bytes == 0 || bytes > kBestCompression * file_size ||
      H5Aexists(dataset, "MATLAB_empty") > 0)
    return {0, 0};
  std::vector<Index> shape(extents.rend() - rank, extents.rend());
  shape.resize(std::max(2, rank), 1);
  return shape;
}

bool holds_references(hid_t object) {
  return H5Iget_type(object) == H5I_DATASET && H5Tget_class(Hdf5Handle(H5Dget_type(object))) == H5T_REFERENCE;
}

class Hdf5Variable final : public MatNode {
 public:
  /// Takes over the object. The caller holds HDF5's lock.
  Hdf5Variable(hid_t object, Index file_size) : object_(object), file_size_(file_size) {
    H5Iget_type(object) == H5I_GROUP ? describe_group() : describe_dataset();
  }

  Pointer child(std::size_t field, Index element) const override {
    const std::scoped_lock lock(hdf5_mutex());
    if (kind == Kind::cells) return referred_to(element);
    Pointer& member = members_[field];
    if (!member) member = opened(H5Oopen(object_, fields[field].c_str(), H5P_DEFAULT));
    if (!is_array_ || !member) return member;
    return member->kind == Kind::cells ? member->child(0, element) : nullptr;
  }

  Array content() const override {
    const std::scoped_lock lock(hdf5_mutex());
    const Hdf5Handle stored(H5Dget_type(object_)), type(H5Tget_native_type(stored, H5T_DIR_ASCEND));
    const bool floating = H5Tget_class(type) == H5T_FLOAT;
    const auto width = static_cast<int>(H5Tget_size(type));
    Array array{shape,
                true,
                {floating                            ? NumberKind::floating
                 : H5Tget_sign(type) == H5T_SGN_NONE ? NumberKind::unsigned_integer
                                                     : NumberKind::signed_integer,
                 width}};
    if (width != 4 && width != 8 && (floating || (width != 1 && width != 2))) return array;
    const auto bytes = std::make_shared<std::string>(array.size() * width, '\0');
    if (H5Dread(object_, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, bytes->data()) >= 0)
      array.data = {bytes, bytes->data()};
    return array;
  }

 private:
  Pointer opened(hid_t object) const {
    return object < 0 ? nullptr : std::make_shared<Hdf5Variable>(object, file_size_);
  }

  void describe_group() {
    kind = Kind::structures;
    shape = {1, 1};
    const auto add = [](hid_t, const char* name, const H5L_info_t* link, void* names) -> herr_t {
      // "#refs#" holds what references point to. A link to another file is not followed.
      if (name[0] != '#' && link->type == H5L_TYPE_HARD)
        static_cast<std::vector<std::string>*>(names)->emplace_back(name);
      return 0;
    };
    H5Literate(object_, H5_INDEX_NAME, H5_ITER_INC, nullptr, add, &fields);
    if (fields.empty()) return;
    const Hdf5Handle first(H5Oopen(object_, fields.front().c_str(), H5P_DEFAULT));
    is_array_ = holds_references(first) && matlab_class(first).empty();
    if (is_array_) shape = matlab_shape(first, file_size_);
  }

  void describe_dataset() {
    const H5T_class_t type = H5Tget_class(Hdf5Handle(H5Dget_type(object_)));
    shape = matlab_shape(object_, file_size_);
    if (type == H5T_REFERENCE) kind = Kind::cells;
    if (type == H5T_INTEGER || type == H5T_FLOAT)
      kind = type == H5T_INTEGER && matlab_class(object_) == "char" ? Kind::text : Kind::numbers;
  }

  Pointer referred_to(Index element) const {
    if (references_.empty()) {
      references_.resize(Array{shape}.size());
      if (references_.empty() ||
          H5Dread(object_, H5T_STD_REF_OBJ, H5S_ALL, H5S_ALL, H5P_DEFAULT, references_.data()) < 0)
        references_.clear();
    }
    return element < std::ssize(references_)
               ? opened(H5Rdereference2(object_, H5P_DEFAULT, H5R_OBJECT, &references_[element]))
               : nullptr;
  }

  Hdf5Handle object_;
  Index file_size_;
  bool is_array_ = false;
  mutable std::map<std::size_t, Pointer> members_;
  mutable std::vector<hobj_ref_t> references_;
};

}  // namespace

MatNode::Pointer open_mat_hdf5(const BinaryFile& file) {
  const std::scoped_lock lock(hdf5_mutex());
  H5::Exception::dontPrint();
  try {
    // The file stays open for as long as any of its objects does.
    const hid_t root = H5Oopen(open_hdf5(file.path()).getId(), "/", H5P_DEFAULT);
    return root < 0 ? nullptr : std::make_shared<Hdf5Variable>(root, file.size());
  } catch (const H5::Exception&) {
    return nullptr;
  }
}

}  // namespace eegsweep::datasets
