#include <matio.h>

#include <utility>

#include "datasets/formats/mat_node.hpp"

namespace eegsweep::datasets {
namespace {

std::optional<NumberType> mat_type(const matvar_t& variable) {
  if (variable.isComplex != 0) return std::nullopt;
  if (variable.class_type == MAT_C_CHAR)
    return NumberType{NumberKind::unsigned_integer, Mat_SizeOf(variable.data_type) == 2 ? 2 : 1};
  if (variable.class_type == MAT_C_DOUBLE || variable.class_type == MAT_C_SINGLE)
    return NumberType{NumberKind::floating, variable.class_type == MAT_C_DOUBLE ? 8 : 4};
  if (variable.class_type < MAT_C_INT8 || variable.class_type > MAT_C_UINT64) return std::nullopt;
  const int place = variable.class_type - MAT_C_INT8;
  return NumberType{place % 2 == 0 ? NumberKind::signed_integer : NumberKind::unsigned_integer,
                    1 << (place / 2)};
}

class MatioVariable final : public MatNode {
 public:
  /// A part shares the ownership of its variable.
  explicit MatioVariable(std::shared_ptr<matvar_t> variable) : variable_(std::move(variable)) {
    const matvar_t& own = *variable_;
    kind = own.class_type == MAT_C_CELL     ? Kind::cells
           : own.class_type == MAT_C_STRUCT ? Kind::structures
           : own.class_type == MAT_C_CHAR   ? Kind::text
           : mat_type(own)                  ? Kind::numbers
                                            : Kind::other;
    if (own.dims == nullptr || own.data == nullptr) return;
    shape.assign(own.dims, own.dims + own.rank);
    char* const* names = kind == Kind::structures ? Mat_VarGetStructFieldnames(variable_.get()) : nullptr;
    for (unsigned k = 0; names != nullptr && k < Mat_VarGetNumberOfFields(variable_.get()); ++k)
      fields.emplace_back(names[k] != nullptr ? names[k] : "");
  }

  Pointer child(std::size_t field, Index element) const override {
    matvar_t* part = kind == Kind::cells ? Mat_VarGetCell(variable_.get(), static_cast<int>(element))
                                         : Mat_VarGetStructFieldByIndex(variable_.get(), field, element);
    return part == nullptr ? nullptr
                           : std::make_shared<MatioVariable>(std::shared_ptr<matvar_t>(variable_, part));
  }

  Array content() const override {
    Array array{shape, true, *mat_type(*variable_)};
    // UTF-8 may have more bytes than letters.
    if (kind == Kind::text && shape.front() == 1)
      array.shape = {1, static_cast<Index>(variable_->nbytes) / array.type.bytes};
    if (std::cmp_greater_equal(variable_->nbytes, array.size() * array.type.bytes))
      array.data = {variable_, static_cast<const char*>(variable_->data)};
    return array;
  }

 private:
  std::shared_ptr<matvar_t> variable_;
};

class MatioFile final : public MatNode {
 public:
  explicit MatioFile(mat_t* file) {
    kind = Kind::structures;
    shape = {1, 1};
    while (matvar_t* next = Mat_VarReadNext(file)) {
      const std::shared_ptr<matvar_t> variable(next, Mat_VarFree);
      if (variable->name == nullptr) continue;
      fields.emplace_back(variable->name);
      variables_.push_back(std::make_shared<MatioVariable>(variable));
    }
  }

  Pointer child(std::size_t field, Index /*element*/) const override { return variables_[field]; }
  Array content() const override { return {}; }

 private:
  std::vector<Pointer> variables_;
};

}  // namespace

MatNode::Pointer open_mat_level5(const BinaryFile& file) {
  check_mat_structure(file);
  const std::scoped_lock lock(hdf5_mutex());
  Mat_LogInitFunc("eegsweep", [](int, auto*) {});
  const std::unique_ptr<mat_t, decltype(&Mat_Close)> opened(Mat_Open(file.path().c_str(), MAT_ACC_RDONLY),
                                                            Mat_Close);
  return opened ? std::make_shared<MatioFile>(opened.get()) : nullptr;
}

}  // namespace eegsweep::datasets
