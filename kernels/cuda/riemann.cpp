#include "kernels/cuda/riemann.hpp"

#include "kernels/cuda/bodies/mean.hpp"
#include "kernels/cuda/bodies/small_matrices.hpp"

namespace eegsweep::kernels::cuda {
namespace {

/// The consecutive matrices among which some groups have their members.
Range span_of_members(const Groups& groups, Index first, Index last) {
  // Many groups share a list, whose positions are then read once.
  std::vector<int> sizes(groups.list_count());
  std::vector<std::ranges::minmax_result<int>> ends(groups.list_count());
  Index least = std::numeric_limits<Index>::max();
  Index greatest = 0;
  for (Index g = first; g < last; ++g) {
    const Groups::Group group = groups.all()[g];
    if (group.size == 0) continue;
    if (group.size > sizes[group.list]) {
      sizes[group.list] = group.size;
      ends[group.list] = std::ranges::minmax(groups.positions(g));
    }
    least = std::min<Index>(least, group.base + ends[group.list].min);
    greatest = std::max<Index>(greatest, group.base + ends[group.list].max);
  }
  return least <= greatest ? Range{least, greatest + 1 - least} : Range{};
}

/// Newton's method for a chunk of groups, solved by conjugate gradients. A group's place in the search is a
/// whitener G, which stands for the mean (Gᵀ G)⁻¹. So a step needs only products, and no decomposition but
/// those of the members. What is computed for a group after it has ended is never copied out.
template <class T>
class MeanSearch {
 public:
  MeanSearch(const Algebra<T>& algebra, const T* matrices, Index n, Index count, int* statuses)
      : algebra_(algebra),
        stream_(algebra.stream),
        matrices_(matrices),
        n_(static_cast<int>(n)),
        count_(count),
        state_{.groups = searches_,
               .has_ended = flags_,
               .keeps_step = flags_ + count,
               .is_solved = flags_ + 2 * count,
               .statuses = statuses} {}

  void run(const Groups& groups, Index first, MeanOptions options, T* means) {
    DeviceGroups members(stream_, groups, first, first + count_);
    const Spectra spectra{stream_.allocate<T>(members.size() * n_),
                          stream_.allocate<T>(members.size() * n_ * n_),
                          stream_.allocate<T>(members.size() * n_ * n_)};
    start_at_midpoints(members, span_of_members(groups, first, first + count_), spectra.work);

    for (int pass = 0;; ++pass) {
      take_logarithms(members, spectra, options.tolerance, pass == 0);
      if (pass + 1 >= options.max_passes) break;
      solve_for_steps(members, spectra);
      move();
      if (!waits() && pass + 1 < kPassesWithoutWaiting) continue;

      const std::vector<int> has_ended = stream_.download(state_.has_ended, count_);
      if (std::ranges::count(has_ended, 0) == 0) break;
      members = DeviceGroups(stream_, groups, first, first + count_, has_ended.data());
    }

    multiply({.left = whiteners_, .right = whiteners_, .n = n_, .out = product_, .transposes_left = true});
    algebra_.apply(EigenFunction::inverse, {product_}, count_, n_, means, codes_);
    stream_.for_each(count_, InheritFault{{codes_}, state_.statuses});
  }

 private:
  using Gradients = ConjugateGradients<T>;

  /// Of each member, whitened.
  struct Spectra {
    DeviceArray<T> log_values, vectors, work;
  };

  /// Whether the host waits to hear which groups go on. It need not if a pass over finished groups costs next
  /// to nothing.
  bool waits() const { return !algebra_.has_thread_solver(n_); }
  /// Without waiting, they are all queued, needed or not. Too few only make a step less exact.
  int most_products() const { return waits() ? NewtonProgress<T>::kMaxHessianProducts : 6; }
  Index size() const { return count_ * n_ * n_; }
  DeviceArray<T> one_for_each_group() { return stream_.allocate<T>(size()); }
  void multiply(const GroupProduct<T>& product) { stream_.for_each(size(), product); }
  void run_gradients(typename Gradients::Phase phase, int* any) {
    stream_.launch(Gradients{phase, count_, n_ * n_, residual_, direction_, step_, product_, state_, any});
  }

  /// Leaves the mean of the inverses of each group's members in `out`. The folds of a subject share most of
  /// their members, so it inverts the whole `span` once if that is less work.
  void average_inverses(const DeviceGroups& members, Range span, T* inverses, T* out) {
    const DeviceArray<int> codes = stream_.allocate<int>(members.size());
    if (span.count > members.size()) {
      algebra_.apply(EigenFunction::inverse, {matrices_, members.members}, members.size(), n_, inverses,
                     codes);
      return algebra_.average({inverses}, members, n_ * n_, out);
    }
    algebra_.apply(EigenFunction::inverse, {matrices_ + span.first * n_ * n_}, span.count, n_, inverses,
                   codes);
    algebra_.average({inverses, members.members, static_cast<int>(span.first)}, members, n_ * n_, out);
  }

  /// Midway between the arithmetic mean A and the harmonic mean H, which is right to second order in the
  /// members' spread: G = (A^½ H⁻¹ A^½)^¼ A^-½. If that root fails, the search starts at A.
  void start_at_midpoints(const DeviceGroups& members, Range span, T* work) {
    T* arithmetic = residual_;
    T* inverse_harmonic = direction_;
    T* root = product_;
    algebra_.average({matrices_, members.members}, members, n_ * n_, arithmetic);
    average_inverses(members, span, work, inverse_harmonic);
    algebra_.apply(EigenFunction::inverse_sqrt, {arithmetic}, count_, n_, origins_, codes_);
    multiply({.left = origins_, .right = arithmetic, .n = n_, .out = root});

    const DeviceArray<int> ignored = stream_.allocate<int>(count_);
    algebra_.decompose({.matrices = {inverse_harmonic},
                        .count = count_,
                        .n = n_,
                        .statuses = ignored,
                        .whiteners = {root},
                        .function = EigenFunction::fourth_root,
                        .result = step_});
    multiply({.left = step_, .right = origins_, .n = n_, .out = whiteners_});
  }

  /// Leaves each group's mean logarithm in `residual_`, and decides how it goes on.
  void take_logarithms(const DeviceGroups& members, const Spectra& spectra, double tolerance, bool is_first) {
    const DeviceArray<int> member_codes = stream_.allocate<int>(members.size());
    algebra_.decompose({.matrices = {matrices_, members.members},
                        .count = members.size(),
                        .n = n_,
                        .statuses = member_codes,
                        .whiteners = {whiteners_, members.owners},
                        .function = EigenFunction::log,
                        .vectors = spectra.vectors,
                        .function_values = spectra.log_values,
                        .result = spectra.work,
                        .pending = {{state_.has_ended, members.owners}}});
    algebra_.average({spectra.work}, members, n_ * n_, residual_, {{state_.has_ended}});
    run_gradients(Gradients::Phase::measure, nullptr);

    // The gradient of a small matrix has few entries, so a step leaves more of it, and a pass to confirm the
    // step costs little.
    const T last_step_from = n_ <= kLargestThreadOrder ? 0 : NewtonProgress<T>::last_step_from(tolerance);
    stream_.for_each(count_, JudgePass<T>{.state = state_,
                                          .start_statuses = codes_,
                                          .member_statuses = member_codes,
                                          .offsets = members.offsets,
                                          .tolerance = tolerance,
                                          .last_step_from = last_step_from,
                                          .is_first = is_first});
  }

  void solve_for_steps(const DeviceGroups& members, const Spectra& spectra) {
    // Whether any group goes on, before each Hessian product.
    const DeviceArray<int> any = stream_.zeros<int>(1 + most_products());
    run_gradients(Gradients::Phase::start, any);
    for (int round = 0; round < most_products(); ++round) {
      if (round > 0 && waits() && stream_.download(any + round, 1).front() == 0) return;
      algebra_.multiply_by_hessians({.log_values = spectra.log_values,
                                     .vectors = spectra.vectors,
                                     .directions = {direction_, members.owners},
                                     .products = spectra.work,
                                     .count = members.size(),
                                     .n = n_,
                                     .pending = {{state_.is_solved, members.owners}, any + round}});
      algebra_.average({spectra.work}, members, n_ * n_, product_, {{state_.is_solved}});
      run_gradients(Gradients::Phase::advance, any + round + 1);
    }
  }

  /// G = exp(-length · step / 2) times the whitener at which the step was found.
  void move() {
    const Pending searching{{state_.has_ended}};
    stream_.for_each(size(), CopyWhere<T>{{{state_.keeps_step}}, whiteners_, n_ * n_, origins_});

    T* factor = product_;
    T* spare = residual_;
    stream_.for_each(size(), StepFactor<T>{state_, step_, n_, factor});
    for (int k = 0; k < StepFactor<T>::kSquarings; ++k) {
      multiply({.left = factor, .right = factor, .n = n_, .out = spare, .pending = searching});
      std::swap(factor, spare);
    }
    multiply({.left = factor, .right = origins_, .n = n_, .out = whiteners_, .pending = searching});
    stream_.for_each(count_, EndAfterLastStep<T>{state_});
  }

  const Algebra<T>& algebra_;
  Stream& stream_;
  const T* matrices_;
  int n_;
  Index count_;
  DeviceArray<T> whiteners_ = one_for_each_group();
  DeviceArray<T> origins_ = one_for_each_group();
  DeviceArray<T> residual_ = one_for_each_group();
  DeviceArray<T> direction_ = one_for_each_group();
  DeviceArray<T> step_ = one_for_each_group();
  DeviceArray<T> product_ = one_for_each_group();
  DeviceArray<int> flags_ = stream_.zeros<int>(3 * count_);
  DeviceArray<int> codes_ = stream_.allocate<int>(count_);
  DeviceArray<GroupSearch<T>> searches_ = stream_.allocate<GroupSearch<T>>(count_);
  SearchState<T> state_;
};

}  // namespace

template <class T>
void find_means(const Algebra<T>& algebra, const T* matrices, Index n, const Groups& groups, T* means,
                MeanOptions options, int* statuses) {
  in_chunks(algebra.stream, groups, bytes_for<T>(4 * n * n), [&](Index first, Index last) {
    MeanSearch<T>(algebra, matrices, n, last - first, statuses + first)
        .run(groups, first, options, means + first * n * n);
  });
}

template <class T>
void relate_to_references(const Algebra<T>& algebra, const T* matrices, Index n, const Groups& groups,
                          const T* references, Relations<T> out) {
  Stream& stream = algebra.stream;
  in_chunks(stream, groups, bytes_for<T>(2 * n * n), [&](Index first, Index last) {
    const DeviceGroups members(stream, groups, first, last);
    const Index count = members.count(), size = members.size(), done = groups.offsets()[first];
    const DeviceArray<T> whiteners = stream.allocate<T>(count * n * n),
                         found = stream.allocate<T>(size * n * (out.distances != nullptr ? 1 : n));
    const DeviceArray<int> codes = stream.allocate<int>(count + size);
    int* of_members = out.member_statuses != nullptr ? out.member_statuses + done : codes + count;
    algebra.apply(EigenFunction::inverse_sqrt, {references + first * n * n}, count, n, whiteners, codes);
    SpectralTask<T> task{{matrices, members.members}, size, n, of_members, {whiteners, members.owners},
                         EigenFunction::log};
    (out.distances != nullptr ? task.values : task.result) = found;
    algebra.decompose(task);
    if (out.distances != nullptr) {
      stream.for_each(size, LogNorm<T>{found, n, out.distances + done});
    } else {
      stream.for_each(size * n * n, PackTangent<T>{found, n, out.vectors + done * tangent_size(n)});
    }
    stream.for_each(size, InheritFault{{codes, members.owners}, of_members});
    if (out.group_statuses != nullptr)
      stream.for_each(count, WorstOfMembers{of_members, members.offsets, out.group_statuses + first});
  });
}

template void find_means(const Algebra<double>&, const double*, Index, const Groups&, double*, MeanOptions,
                         int*);
template void find_means(const Algebra<float>&, const float*, Index, const Groups&, float*, MeanOptions,
                         int*);
template void relate_to_references(const Algebra<double>&, const double*, Index, const Groups&, const double*,
                                   Relations<double>);
template void relate_to_references(const Algebra<float>&, const float*, Index, const Groups&, const float*,
                                   Relations<float>);

}  // namespace eegsweep::kernels::cuda
