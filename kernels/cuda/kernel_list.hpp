#pragma once

#include "kernels/cuda/bodies/averages.hpp"
#include "kernels/cuda/bodies/csp.hpp"
#include "kernels/cuda/bodies/eigenvectors.hpp"
#include "kernels/cuda/bodies/filter.hpp"
#include "kernels/cuda/bodies/hessian.hpp"
#include "kernels/cuda/bodies/learning/elastic_net.hpp"
#include "kernels/cuda/bodies/learning/lasso.hpp"
#include "kernels/cuda/bodies/learning/lda.hpp"
#include "kernels/cuda/bodies/learning/logistic.hpp"
#include "kernels/cuda/bodies/learning/selection.hpp"
#include "kernels/cuda/bodies/learning/shrunk_lda.hpp"
#include "kernels/cuda/bodies/learning/svm.hpp"
#include "kernels/cuda/bodies/learning/tables.hpp"
#include "kernels/cuda/bodies/mean.hpp"
#include "kernels/cuda/bodies/moments.hpp"
#include "kernels/cuda/bodies/pieces.hpp"
#include "kernels/cuda/bodies/riemann.hpp"
#include "kernels/cuda/bodies/sandwich.hpp"
#include "kernels/cuda/bodies/small_matrices.hpp"
#include "kernels/cuda/launch.hpp"

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types.
#define EEGSWEEP_INSTANTIATE_LAUNCH(Kernel) \
  template cudaError_t launch_kernel(const Kernel&, Geometry, cudaStream_t);

/// Applies `Do` to every kernel at precision T.
// clang-format off
#define EEGSWEEP_EACH_KERNEL(Do, T)     \
  Do(CentrePieces<T>)                   \
  Do(ConjugateGradients<T>)             \
  Do(FilterSegments<T>)                 \
  Do(FinishFilters<T>)                  \
  Do(FormEigenvectors<LongRow<T>>)      \
  Do(FormEigenvectors<SharedRow<T>>)    \
  Do(FormEigenvectors<ShortRow<T>>)     \
  Do(FormSomeEigenvectors<T>)           \
  Do(FourthMoments<T>)                  \
  Do(HessianProducts<T>)                \
  Do(PackRows<T>)                       \
  Do(PrepareEigenproblem<T>)            \
  Do(QlIteration<T>)                    \
  Do(Rescale<T>)                        \
  Do(RowMeans<T>)                       \
  Do(SmallScatters<T>)                  \
  Do(SquareSandwich<T>)                 \
  Do(ThinSandwich<T>)                   \
  Do(ThreadJacobi<T>)                   \
  Do(Tridiagonalize<LongRow<T>>)        \
  Do(Tridiagonalize<SharedRow<T>>)      \
  Do(Tridiagonalize<ShortRow<T>>)       \
  Do(WhitenByCholesky<T>)               \
  Do(ForEach<ApplyCurvature<T>>)        \
  Do(ForEach<CheckUnitLength<T>>)       \
  Do(ForEach<Combine<T>>)               \
  Do(ForEach<CopyWhere<T>>)             \
  Do(ForEach<CountRank<T>>)             \
  Do(ForEach<DivideByTrace<T>>)         \
  Do(ForEach<EndAfterLastStep<T>>)      \
  Do(ForEach<FinishEigenvalue<T>>)      \
  Do(ForEach<FinishStackedSandwich<T>>) \
  Do(ForEach<GroupAverage<T>>)          \
  Do(ForEach<GroupProduct<T>>)          \
  Do(ForEach<JoinPieces<T>>)            \
  Do(ForEach<JoinSegments<T>>)          \
  Do(ForEach<JudgePass<T>>)             \
  Do(ForEach<ExtremeFilter<T>>)         \
  Do(ForEach<LogNorm<T>>)               \
  Do(ForEach<MarkOutsideRank<T>>)       \
  Do(ForEach<PackTangent<T>>)           \
  Do(ForEach<SortEigenvalue<T>>)        \
  Do(ForEach<StepFactor<T>>)            \
  Do(ForEach<SumSegmentGroups<T>>)      \
  Do(ForEach<WhitenWithinRank<T>>)      \
  Do(ForEachFold<Tabulate<T>>)

/// Applies it to those and to the kernels that have no precision.
#define EEGSWEEP_ALL_KERNELS(Do)      \
  EEGSWEEP_EACH_KERNEL(Do, double)    \
  EEGSWEEP_EACH_KERNEL(Do, float)       \
  Do(ForEach<InheritFault>)             \
  Do(ForEach<ListMembers>)              \
  Do(ForEach<WorstOfMembers>)           \
  Do(ForEachFold<Centre>)               \
  Do(ForEachFold<CopyColumns>)          \
  Do(ForEachFold<CopyTests>)            \
  Do(ForEachFold<FitElasticNet>)        \
  Do(ForEachFold<FitLda>)               \
  Do(ForEachFold<FitLogistic>)          \
  Do(ForEachFold<FitShrunkLda>)         \
  Do(ForEachFold<FitSvm>)               \
  Do(ForEachFold<KeepBest>)             \
  Do(ForEachFold<LassoMerits>)          \
  Do(ForEachFold<MakeDesign>)           \
  Do(ForEachFold<MakeGaussianDesign>)   \
  Do(ForEachFold<NearestClass>)         \
  Do(ForEachFold<ParzenMerits>)
// clang-format on
// NOLINTEND(bugprone-macro-parentheses)
