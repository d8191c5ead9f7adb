#include "host/methods/steps/null_space.hpp"

#include "kernels/numerics.hpp"

namespace eegsweep::host {

FilledGroups::FilledGroups(kernels::Backend& backend, kernels::ConstBatchView source,
                           const kernels::Groups& source_groups) {
  const Index n = source.rows();
  const double epsilon = backend.precision() == kernels::Precision::float32 ? kernels::kEpsilon<float>
                                                                            : kernels::kEpsilon<double>;
  std::vector<Matrix> filled;
  for (Index g = 0; g < source_groups.size(); ++g) {
    kernels::Batch members = backend.allocate({source_groups.size_of(g), n, n});
    backend.gather(source, source_groups.members(g), kernels::sequence(n * n), members);
    const std::vector<Matrix> own = downloaded_matrices(backend, members);
    groups.add_range({std::ssize(filled), std::ssize(own)});

    Matrix mean = Matrix::Zero(n, n);
    for (const Matrix& matrix : own) mean += matrix / std::ssize(own);
    Matrix filling = Matrix::Zero(n, n);
    if (mean.allFinite() && mean.trace() > 0) {
      const Matrix basis = eigenpairs_above(mean, 10 * epsilon * mean.trace()).vectors;
      has_filled_any = has_filled_any || basis.cols() < n;
      // At the size of a usual eigenvalue, the filling spoils no matrix's condition.
      if (basis.cols() < n) filling = (Matrix::Identity(n, n) - gram_of_rows(basis)) * (mean.trace() / n);
    }
    for (const Matrix& matrix : own) filled.emplace_back(matrix + filling);
  }
  matrices = uploaded_matrices(backend, filled);
}

}  // namespace eegsweep::host
