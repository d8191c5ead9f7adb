#include "kernels/cuda/riemann.hpp"

#include "kernels/cuda/bodies/riemann.hpp"

namespace eegsweep::kernels::cuda {
namespace {

/// Newton's method from the arithmetic mean, solved by conjugate gradients, for a chunk of groups. Those
/// that are done lose their members, and what is computed for them afterwards is never copied out.
template <class T>
class MeanSearch {
 public:
  MeanSearch(const Algebra<T>& algebra, const T* matrices, Index n, Index count, T* means,
             MeanOptions options)
      : algebra_(algebra),
        stream_(algebra.stream),
        matrices_(matrices),
        n_(n),
        count_(count),
        means_(means),
        options_(options) {}

  Statuses run(const Groups& groups, Index first) {
    for (int pass = 0; pass < options_.max_passes; ++pass) {
      const DeviceGroups members(stream_, groups, first, first + count_, active_.data());
      if (pass == 0) algebra_.average({matrices_, members.members}, members, n_ * n_, means_);
      const Spectra spectra{stream_.allocate<T>(members.size() * n_),
                            stream_.allocate<T>(members.size() * n_ * n_),
                            stream_.allocate<T>(members.size() * n_ * n_)};
      if (!decide(take_logarithms(members, spectra))) break;
      solve_for_steps(members, spectra);
      move();
    }
    for (Index g = 0; g < count_; ++g) statuses_[g] = active_[g] != 0 ? Status::not_converged : statuses_[g];
    return statuses_;
  }

 private:
  using Gradients = ConjugateGradients<T>;
  using Next = typename NewtonProgress<T>::Next;

  /// Of each active member, whitened.
  struct Spectra {
    DeviceArray<T> values, vectors, work;
  };

  Index size() const { return count_ * n_ * n_; }
  DeviceArray<T> one_for_each_group() { return stream_.allocate<T>(size()); }
  void run_gradients(typename Gradients::Phase phase, const T* goals) {
    stream_.launch(
        Gradients{phase, count_, n_ * n_, residual_, direction_, step_, product_, squares_, goals});
  }

  /// Leaves each group's mean logarithm in `residual_`, and retires the groups that fail. Returns the squared
  /// norms.
  std::vector<T> take_logarithms(const DeviceGroups& members, const Spectra& spectra) {
    // Those of the means, and then the worst of each active group's members.
    const DeviceArray<int> codes = stream_.allocate<int>(2 * count_),
                           member_codes = stream_.allocate<int>(members.size());
    algebra_.apply(MatrixFunction::inverse_sqrt, means_, count_, n_, product_, codes);
    algebra_.decompose({{matrices_, members.members},
                        members.size(),
                        n_,
                        member_codes,
                        {product_, members.owners},
                        true,
                        MatrixFunction::log,
                        spectra.values,
                        spectra.vectors,
                        spectra.work});
    algebra_.average({spectra.work}, members, n_ * n_, residual_);
    run_gradients(Gradients::Phase::measure, nullptr);
    stream_.max_by_key(members.owners, member_codes, members.size(), codes + count_);
    const Deferred<std::vector<T>> squares = stream_.download_later<T>(squares_, count_);
    const Statuses found = algebra_.statuses(codes, count_ + std::ranges::count(active_, 1)).get();
    for (Index g = 0, run = count_; g < count_; ++g) {
      if (active_[g] == 0) continue;
      statuses_[g] = worse(found[g], found[run++]);
      active_[g] = statuses_[g] == Status::ok ? 1 : 0;
    }
    return squares.get();
  }

  /// Returns whether any group goes on.
  bool decide(const std::vector<T>& squares) {
    for (Index g = 0; g < count_; ++g) {
      const T norm = std::sqrt(squares[g]);
      const Next next = active_[g] != 0 ? progress_[g].after_pass(norm, options_.tolerance) : Next::stop;
      active_[g] = next != Next::stop ? 1 : 0;
      forward_[g] = next == Next::step ? 1 : 0;
      lengths_[g] = next == Next::step ? 1 : lengths_[g] / 2;
      // Below the norm in any case, so that at least one product is taken.
      const T goal = std::min(NewtonProgress<T>::residual_goal(norm, options_.tolerance), norm / 2);
      goals_[g] = next == Next::step ? goal * goal : std::numeric_limits<T>::infinity();
    }
    return std::ranges::count(active_, 1) > 0;
  }

  void solve_for_steps(const DeviceGroups& members, const Spectra& spectra) {
    const DeviceArray<T> goals = stream_.uploaded(goals_),
                         curved = stream_.allocate<T>(members.size() * n_ * n_);
    run_gradients(Gradients::Phase::start, goals);
    for (int round = 0; round < NewtonProgress<T>::kMaxHessianProducts; ++round) {
      algebra_.sandwich({{spectra.vectors}, {direction_, members.owners}, curved, members.size(), n_, n_});
      stream_.for_each(members.size() * n_ * n_, ApplyCurvature<T>{spectra.values, n_, curved});
      algebra_.sandwich({{spectra.vectors}, {curved}, spectra.work, members.size(), n_, n_, true});
      algebra_.average({spectra.work}, members, n_ * n_, product_);
      run_gradients(Gradients::Phase::advance, goals);
      if (std::ranges::equal(stream_.download<T>(squares_, count_), goals_,
                             [](T squares, T goal) { return !(squares > goal); }))
        break;
    }
  }

  /// M = R exp(length · step) R, where R is the root of the mean from which the step was found. Whatever
  /// fails here leaves a mean that the next pass does not find converged.
  void move() {
    const DeviceArray<int> codes = stream_.allocate<int>(count_);
    algebra_.apply(MatrixFunction::sqrt, means_, count_, n_, product_, codes);
    stream_.for_each(size(), CopyWhere<T>{stream_.uploaded(forward_), product_, n_ * n_, roots_});
    stream_.for_each(size(), Combine<T>{stream_.uploaded(lengths_), step_, nullptr, n_ * n_, residual_});
    algebra_.apply(MatrixFunction::exp, residual_, count_, n_, product_, codes);
    algebra_.sandwich({{roots_}, {product_}, residual_, count_, n_, n_});
    stream_.for_each(size(), CopyWhere<T>{stream_.uploaded(active_), residual_, n_ * n_, means_});
  }

  const Algebra<T>& algebra_;
  Stream& stream_;
  const T* matrices_;
  Index n_, count_;
  T* means_;
  MeanOptions options_;
  DeviceArray<T> residual_ = one_for_each_group(), direction_ = one_for_each_group(),
                 step_ = one_for_each_group(), product_ = one_for_each_group(), roots_ = one_for_each_group(),
                 squares_ = stream_.allocate<T>(count_);
  std::vector<NewtonProgress<T>> progress_ = std::vector<NewtonProgress<T>>(count_);
  Statuses statuses_ = Statuses(count_);
  std::vector<int> active_ = std::vector<int>(count_, 1), forward_ = active_;
  std::vector<T> lengths_ = std::vector<T>(count_, 1), goals_ = lengths_;
};

/// From those of `count` references and then of their members. A reference's failure is that of its members.
Statuses of_each_member(const Statuses& all, Index count, std::span<const int> offsets) {
  Statuses statuses(all.begin() + count, all.end());
  for (Index g = 0; g < count; ++g) {
    if (all[g] != Status::ok)
      std::fill(statuses.begin() + offsets[g], statuses.begin() + offsets[g + 1], all[g]);
  }
  return statuses;
}

}  // namespace

template <class T>
Statuses find_means(const Algebra<T>& algebra, const T* matrices, Index n, const Groups& groups, T* means,
                    MeanOptions options) {
  Statuses statuses;
  in_chunks(algebra.stream, groups, bytes_for<T>(4 * n * n), [&](Index first, Index last) {
    const Statuses found =
        MeanSearch<T>(algebra, matrices, n, last - first, means + first * n * n, options).run(groups, first);
    statuses.insert(statuses.end(), found.begin(), found.end());
  });
  return statuses;
}

template <class T>
Deferred<Statuses> relate_to_references(const Algebra<T>& algebra, const T* matrices, Index n,
                                        const Groups& groups, const T* references, T* vectors, T* distances) {
  Stream& stream = algebra.stream;
  std::vector<Deferred<Statuses>> chunks;
  in_chunks(stream, groups, bytes_for<T>(2 * n * n), [&](Index first, Index last) {
    const DeviceGroups members(stream, groups, first, last);
    const Index count = members.count(), size = members.size(), done = groups.offsets()[first];
    const DeviceArray<T> whiteners = stream.allocate<T>(count * n * n),
                         found = stream.allocate<T>(size * n * (distances != nullptr ? 1 : n));
    const DeviceArray<int> codes = stream.allocate<int>(count + size);
    algebra.apply(MatrixFunction::inverse_sqrt, references + first * n * n, count, n, whiteners, codes);
    SpectralTask<T> task{
        {matrices, members.members}, size, n, codes + count, {whiteners, members.owners}, true,
        MatrixFunction::log};
    (distances != nullptr ? task.values : task.result) = found;
    algebra.decompose(task);
    if (distances != nullptr) {
      stream.for_each(size, LogNorm<T>{found, n, distances + done});
    } else {
      stream.for_each(size * n * n, PackTangent<T>{found, n, vectors + done * tangent_size(n)});
    }
    chunks.push_back(then(algebra.statuses(codes, count + size),
                          [count, offsets = members.host_offsets](const Statuses& all) {
                            return of_each_member(all, count, offsets);
                          }));
  });
  return Deferred<Statuses>::from([chunks] {
    Statuses statuses;
    for (const Deferred<Statuses>& chunk : chunks)
      statuses.insert(statuses.end(), chunk.get().begin(), chunk.get().end());
    return statuses;
  });
}

template Statuses find_means(const Algebra<double>&, const double*, Index, const Groups&, double*,
                             MeanOptions);
template Statuses find_means(const Algebra<float>&, const float*, Index, const Groups&, float*, MeanOptions);
template Deferred<Statuses> relate_to_references(const Algebra<double>&, const double*, Index, const Groups&,
                                                 const double*, double*, double*);
template Deferred<Statuses> relate_to_references(const Algebra<float>&, const float*, Index, const Groups&,
                                                 const float*, float*, float*);

}  // namespace eegsweep::kernels::cuda
