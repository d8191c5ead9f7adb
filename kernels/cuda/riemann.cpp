#include "kernels/cuda/riemann.hpp"

#include "kernels/cuda/bodies/mean.hpp"

namespace eegsweep::kernels::cuda {
namespace {

/// Newton's method from the arithmetic mean, solved by conjugate gradients, for a chunk of groups. What is
/// computed for a group after it has ended is never copied out.
template <class T>
class MeanSearch {
 public:
  MeanSearch(const Algebra<T>& algebra, const T* matrices, Index n, Index count, T* means, int* statuses)
      : algebra_(algebra),
        stream_(algebra.stream),
        matrices_(matrices),
        n_(n),
        count_(count),
        means_(means),
        state_{progress_, flags_,   flags_ + count,   flags_ + 2 * count,
               statuses,  numbers_, numbers_ + count, numbers_ + 2 * count} {}

  void run(const Groups& groups, Index first, MeanOptions options) {
    DeviceGroups members(stream_, groups, first, first + count_);
    algebra_.average({matrices_, members.members}, members, n_ * n_, means_);
    const Spectra spectra{stream_.allocate<T>(members.size() * n_),
                          stream_.allocate<T>(members.size() * n_ * n_),
                          stream_.allocate<T>(members.size() * n_ * n_)};
    for (int pass = 0;; ++pass) {
      // Whether any group goes on after the pass, and then before each Hessian product.
      const DeviceArray<int> any = stream_.zeros<int>(2 + most_products());
      take_logarithms(members, spectra, {.tolerance = options.tolerance, .is_first = pass == 0, .any = any});
      if (pass + 1 >= options.max_passes) return;
      if ((waits() || pass + 1 >= kPassesWithoutWaiting) && stream_.download<int>(any, 1).front() == 0)
        return;
      solve_for_steps(members, spectra, any + 1);
      move();
      if (waits())
        members = DeviceGroups(stream_, groups, first, first + count_,
                               stream_.download(state_.has_ended, count_).data());
    }
  }

 private:
  using Gradients = ConjugateGradients<T>;

  /// Of each member, whitened.
  struct Spectra {
    DeviceArray<T> values, vectors, work;
  };
  struct PassRule {
    double tolerance;
    bool is_first;
    int* any;
  };

  /// Whether the host waits to hear which groups go on. It need not if finished groups cost nothing.
  bool waits() const { return !algebra_.skips_finished(n_); }
  /// Without waiting, they are all queued, needed or not. Too few only make a step less exact.
  int most_products() const { return waits() ? NewtonProgress<T>::kMaxHessianProducts : 8; }
  Index size() const { return count_ * n_ * n_; }
  DeviceArray<T> one_for_each_group() { return stream_.allocate<T>(size()); }
  void run_gradients(typename Gradients::Phase phase, int* any) {
    stream_.launch(Gradients{phase, count_, n_ * n_, residual_, direction_, step_, product_, state_, any});
  }

  /// Leaves each group's mean logarithm in `residual_`, and decides how it goes on.
  void take_logarithms(const DeviceGroups& members, const Spectra& spectra, PassRule rule) {
    const Pending searching{{state_.has_ended}};
    const DeviceArray<int> member_codes = stream_.allocate<int>(members.size());
    algebra_.apply(MatrixFunction::inverse_sqrt, means_, count_, n_, product_, codes_, searching);
    algebra_.decompose({.matrices = {matrices_, members.members},
                        .count = members.size(),
                        .n = n_,
                        .statuses = member_codes,
                        .whiteners = {product_, members.owners},
                        .has_function = true,
                        .function = MatrixFunction::log,
                        .values = spectra.values,
                        .vectors = spectra.vectors,
                        .result = spectra.work,
                        .pending = {{state_.has_ended, members.owners}}});
    algebra_.average({spectra.work}, members, n_ * n_, residual_, searching);
    run_gradients(Gradients::Phase::measure, nullptr);
    stream_.for_each(count_, JudgePass<T>{state_, codes_, member_codes, members.offsets, rule.tolerance,
                                          rule.is_first, rule.any});
  }

  void solve_for_steps(const DeviceGroups& members, const Spectra& spectra, int* any) {
    const DeviceArray<T> curved = stream_.allocate<T>(members.size() * n_ * n_);
    run_gradients(Gradients::Phase::start, any);
    for (int round = 0; round < most_products(); ++round) {
      if (round > 0 && waits() && stream_.download(any + round, 1).front() == 0) return;
      const Pending solving{{state_.is_solved, members.owners}, any + round};
      algebra_.sandwich({{spectra.vectors},
                         {direction_, members.owners},
                         curved,
                         members.size(),
                         n_,
                         n_,
                         false,
                         spectra.values,
                         solving});
      algebra_.sandwich(
          {{spectra.vectors}, {curved}, spectra.work, members.size(), n_, n_, true, nullptr, solving});
      algebra_.average({spectra.work}, members, n_ * n_, product_, {{state_.is_solved}});
      run_gradients(Gradients::Phase::advance, any + round + 1);
    }
  }

  /// M = R exp(length · step) R, where R is the root of the mean from which the step was found. Whatever
  /// fails here leaves a mean that the next pass does not find converged.
  void move() {
    const Pending searching{{state_.has_ended}}, stepping{{state_.keeps_step}};
    algebra_.apply(MatrixFunction::sqrt, means_, count_, n_, product_, codes_, stepping);
    stream_.for_each(size(), CopyWhere<T>{stepping, product_, n_ * n_, roots_});
    stream_.for_each(size(), Combine<T>{state_.lengths, step_, nullptr, n_ * n_, residual_});
    algebra_.apply(MatrixFunction::exp, residual_, count_, n_, product_, codes_, searching);
    algebra_.sandwich({{roots_}, {product_}, residual_, count_, n_, n_, false, nullptr, searching});
    stream_.for_each(size(), CopyWhere<T>{searching, residual_, n_ * n_, means_});
  }

  const Algebra<T>& algebra_;
  Stream& stream_;
  const T* matrices_;
  Index n_, count_;
  T* means_;
  DeviceArray<T> residual_ = one_for_each_group(), direction_ = one_for_each_group(),
                 step_ = one_for_each_group(), product_ = one_for_each_group(), roots_ = one_for_each_group(),
                 numbers_ = stream_.zeros<T>(3 * count_);
  DeviceArray<int> flags_ = stream_.zeros<int>(3 * count_), codes_ = stream_.allocate<int>(count_);
  DeviceArray<NewtonProgress<T>> progress_ = stream_.allocate<NewtonProgress<T>>(count_);
  SearchState<T> state_;
};

}  // namespace

template <class T>
void find_means(const Algebra<T>& algebra, const T* matrices, Index n, const Groups& groups, T* means,
                MeanOptions options, int* statuses) {
  in_chunks(algebra.stream, groups, bytes_for<T>(4 * n * n), [&](Index first, Index last) {
    MeanSearch<T>(algebra, matrices, n, last - first, means + first * n * n, statuses + first)
        .run(groups, first, options);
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
    algebra.apply(MatrixFunction::inverse_sqrt, references + first * n * n, count, n, whiteners, codes);
    SpectralTask<T> task{{matrices, members.members}, size, n, of_members, {whiteners, members.owners}, true,
                         MatrixFunction::log};
    (out.distances != nullptr ? task.values : task.result) = found;
    algebra.decompose(task);
    if (out.distances != nullptr) {
      stream.for_each(size, LogNorm<T>{found, n, out.distances + done});
    } else {
      stream.for_each(size * n * n, PackTangent<T>{found, n, out.vectors + done * tangent_size(n)});
    }
    stream.for_each(size, InheritFault{codes, members.owners, of_members});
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
