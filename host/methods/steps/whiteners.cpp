#include "host/methods/steps/whiteners.hpp"

#include "host/methods/steps/null_space.hpp"

namespace eegsweep::host {
namespace {

kernels::Deferred<kernels::Statuses> whiteners_at_full_rank(kernels::Backend& backend, Alignment alignment,
                                                            kernels::ConstBatchView matrices,
                                                            const kernels::Groups& groups,
                                                            kernels::BatchView whiteners) {
  kernels::Batch centres = backend.allocate(whiteners.shape());
  kernels::Deferred<kernels::Statuses> of_centres = kernels::Statuses(groups.size());
  if (alignment == Alignment::riemann) {
    of_centres = backend.riemannian_mean(matrices, groups, centres, {});
  } else {
    backend.arithmetic_mean(matrices, groups, centres);
  }
  return then(backend.matrix_function(kernels::MatrixFunction::inverse_sqrt, centres, whiteners),
              [of_centres](kernels::Statuses statuses) {
                for (std::size_t g = 0; g < statuses.size(); ++g) {
                  if (of_centres.get()[g] != kernels::Status::ok) statuses[g] = of_centres.get()[g];
                }
                return statuses;
              });
}

}  // namespace

kernels::Statuses find_whiteners(kernels::Backend& backend, Alignment alignment,
                                 kernels::ConstBatchView matrices, const kernels::Groups& groups,
                                 kernels::BatchView whiteners) {
  kernels::Statuses statuses = whiteners_at_full_rank(backend, alignment, matrices, groups, whiteners).get();
  for (Index g = 0; g < groups.size(); ++g) {
    if (statuses[g] == kernels::Status::ok) continue;
    kernels::Groups alone;
    alone.add(groups.members(g));
    const FilledGroups filled(backend, matrices, alone);
    if (!filled.has_filled_any) continue;
    statuses[g] =
        whiteners_at_full_rank(backend, alignment, filled.matrices, filled.groups, whiteners.slice(g, 1))
            .get()
            .front();
  }
  return statuses;
}

}  // namespace eegsweep::host
