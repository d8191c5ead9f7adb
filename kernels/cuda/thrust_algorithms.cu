// All use of Thrust, which is slow to compile. It reports failures by throwing. Only algorithms that return
// no value belong here: the others wait for the device, whatever their policy.

#include <thrust/execution_policy.h>
#include <thrust/gather.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/iterator/transform_iterator.h>

#include "kernels/cuda/launch.hpp"

namespace eegsweep::kernels::cuda {
namespace {

struct SourceIndex {
  GatherMap map;
  __host__ __device__ Index operator()(Index index) const { return map(index); }
};

}  // namespace

template <class T>
void gather_elements(const T* source, GatherMap map, Index count, T* out, cudaStream_t stream) {
  const auto places = thrust::make_transform_iterator(thrust::counting_iterator<Index>(0), SourceIndex{map});
  thrust::gather(thrust::cuda::par_nosync.on(stream), places, places + count, source, out);
}

template void gather_elements(const double*, GatherMap, Index, double*, cudaStream_t);
template void gather_elements(const float*, GatherMap, Index, float*, cudaStream_t);

}  // namespace eegsweep::kernels::cuda
