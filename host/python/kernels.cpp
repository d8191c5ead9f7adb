// The kernels on arrays whose shapes kernels.py has checked. Each returns its statuses.

#include "host/python/bindings.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

using kernels::Batch;
using Codes = std::vector<int>;

class ArrayKernels {
 public:
  explicit ArrayKernels(const Options& options) {
    with_public_errors(
        [&] { backend_ = &hardware_.emplace(hardware_options_of(options)).checked_backend(); });
  }

  void covariances(const ArrayIn& signals, const std::string& estimator, const ArrayOut& out) const {
    using Rule = kernels::Shrinkage::Rule;
    const auto [count, channels, samples] = shape_of(signals);
    kernels::Windows windows{{}, samples};
    for (int k = 0; k < count; ++k) windows.cuts.push_back({k, 0, k});
    const std::vector<int> all = kernels::sequence(channels);
    Batch moments = backend_->allocate({count, 1, 1});
    fill({out}, [&](std::span<Batch> results) {
      const Batch uploaded = upload(signals);
      backend_->covariance(uploaded, windows, results[0]);
      if (estimator == "lwf") backend_->fourth_moment(uploaded, windows, all, false, moments);
      if (estimator != "scm")
        backend_->shrink(results[0], {estimator == "oas" ? Rule::oas : Rule::ledoit_wolf, 0, windows.length},
                         moments);
      return kernels::Statuses();
    });
  }

  Codes eigh(const ArrayIn& matrices, const ArrayOut& values, const ArrayOut& vectors) const {
    return fill({values, vectors}, [&](std::span<Batch> results) {
      return backend_->eigendecompose(upload(matrices), results[0], results[1]).get();
    });
  }

  /// Of each `size` matrices in a row.
  Codes mean(const ArrayIn& matrices, Index size, const ArrayOut& out) const {
    return fill({out}, [&](std::span<Batch> results) {
      return backend_->riemannian_mean(upload(matrices), groups_of(matrices, size), results[0], {}).get();
    });
  }

  Codes relate(const ArrayIn& matrices, const ArrayIn& reference, bool as_vectors,
               const ArrayOut& out) const {
    // Groups are what threads share out.
    constexpr Index kGroupSize = 64;
    const kernels::Groups groups = groups_of(matrices, kGroupSize);
    const kernels::Shape shape{groups.size(), shape_of(reference).rows, shape_of(reference).cols};
    return fill({out}, [&](std::span<Batch> results) {
      Batch copies = backend_->allocate(shape);
      backend_->gather(upload(reference), std::vector<int>(shape.count),
                       kernels::sequence(shape.matrix_size()), copies);
      return as_vectors ? backend_->tangent_map(upload(matrices), groups, copies, results[0]).get()
                        : backend_->riemannian_distance(upload(matrices), groups, copies, results[0]).get();
    });
  }

  Codes csp(const ArrayIn& first, const ArrayIn& second, const ArrayOut& values,
            const ArrayOut& filters) const {
    return fill({values, filters}, [&](std::span<Batch> results) {
      kernels::Statuses statuses;
      const auto outcomes =
          backend_->csp(upload(first), upload(second), results[1], results[0], shape_of(first).rows);
      for (const kernels::CspStatus one : outcomes.get()) statuses.push_back(one.status);
      return statuses;
    });
  }

 private:
  static kernels::Groups groups_of(const ArrayIn& matrices, Index size) {
    const Index count = shape_of(matrices).count;
    kernels::Groups groups;
    for (Index first = 0; first < count; first += size)
      groups.add(kernels::sequence(std::min(size, count - first), first));
    return groups;
  }

  Batch upload(const ArrayIn& array) const {
    return backend_->uploaded({array.data(), array.size()}, shape_of(array));
  }

  Codes fill(std::initializer_list<std::reference_wrapper<const ArrayOut>> arrays,
             const std::function<kernels::Statuses(std::span<Batch>)>& work) const {
    std::vector<Batch> results;
    for (const ArrayOut& array : arrays) results.push_back(backend_->allocate(shape_of(array)));
    Codes codes;
    kernels::with_threads(hardware_->resources().threads, [&] {
      for (const kernels::Status status : work(results)) codes.push_back(static_cast<int>(status));
    });
    auto result = results.begin();
    for (const ArrayOut& array : arrays) backend_->download(*result++, {array.data(), array.size()});
    return codes;
  }

  std::optional<Hardware> hardware_;
  kernels::Backend* backend_ = nullptr;
};

}  // namespace

void bind_kernels(nb::module_& module) {
  nb::class_<ArrayKernels>(module, "Kernels")
      .def(nb::init<const Options&>())
      .def("covariances", &ArrayKernels::covariances, WithoutGil())
      .def("eigh", &ArrayKernels::eigh, WithoutGil())
      .def("mean", &ArrayKernels::mean, WithoutGil())
      .def("relate", &ArrayKernels::relate, WithoutGil())
      .def("csp", &ArrayKernels::csp, WithoutGil());
}

}  // namespace eegsweep::host
