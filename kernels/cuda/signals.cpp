#include "kernels/cuda/signals.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/cuda/bodies/moments.hpp"
#include "kernels/cuda/bodies/pieces.hpp"
#include "kernels/windows_by_trial.hpp"

namespace eegsweep::kernels::cuda {
namespace {

std::vector<Index> row_offsets(ConstBatchView signals, const Windows& windows,
                               std::span<const int> channels) {
  std::vector<Index> offsets;
  for (const int shift : windows.shifts) {
    for (const int channel : channels) offsets.push_back(channel * signals.cols() + shift);
  }
  return offsets;
}

/// The cuts of some windows on the device.
template <class T>
class DeviceCuts {
 public:
  DeviceCuts(Stream& stream, ConstBatchView signals, const Windows& windows, std::span<const Cut> cuts,
             std::span<const int> channels)
      : stream_(stream),
        cuts_(stream.uploaded(cuts)),
        offsets_(stream.uploaded(row_offsets(signals, windows, channels))),
        rows_{.signals = signals.address<T>(),
              .cuts = cuts_,
              .row_offsets = offsets_,
              .means = nullptr,
              .signal_size = signals.shape().matrix_size(),
              .count = std::ssize(cuts),
              .rows = std::ssize(channels) * std::ssize(windows.shifts),
              .length = windows.length} {}

  CutRows<T> rows() const { return rows_; }

  /// Queues the finding of their means.
  CutRows<T> centred_rows() {
    means_ = stream_.allocate<T>(rows_.count * rows_.rows);
    CutRows<T> centred = rows_;
    centred.means = means_;
    stream_.launch(RowMeans<T>{centred});
    return centred;
  }

 private:
  Stream& stream_;
  DeviceArray<Cut> cuts_;
  DeviceArray<Index> offsets_;
  DeviceArray<T> means_{nullptr, nullptr};
  CutRows<T> rows_;
};

/// How many cuts to pack at a time. Any thread may read sessions, and its budget has room for one more copy
/// of the signals, however their windows overlap.
template <class T>
Index cuts_at_once(const Stream& stream, ConstBatchView signals, Index numbers_each) {
  const Index room = std::max(bytes_for<T>(signals.shape().size()), stream.limits().pinned_bytes);
  return std::clamp<Index>(room / bytes_for<T>(numbers_each), 1,
                           stream.chunk_for(bytes_for<T>(numbers_each)));
}

/// The pieces into which the edges of blocks cut some lists of windows.
template <class T>
struct PiecesOfWindows {
  /// Block k starts k times `block` samples after the cue, rounded.
  PiecesOfWindows(std::span<const CuedWindows> all, double block) {
    std::map<std::pair<Index, Index>, int> numbers;
    for (const CuedWindows& list : all) {
      const auto first_piece = static_cast<int>(of_lists.size());
      const Index end = list.start + list.windows.length;
      Index first = list.start;
      for (double k = std::floor(static_cast<double>(first) / block); first < end; ++k) {
        const Index last = std::min<Index>(end, std::lrint((k + 1) * block));
        if (last <= first) continue;

        const auto [entry, is_new] = numbers.try_emplace({first, last}, static_cast<int>(distinct.size()));
        if (is_new) distinct.push_back({static_cast<int>(first), static_cast<int>(last - first)});
        of_lists.push_back(entry->second);
        first = last;
      }
      lists.push_back({.out = list.out.address<T>(),
                       .first_piece = first_piece,
                       .pieces = static_cast<int>(of_lists.size()) - first_piece,
                       .length = static_cast<int>(list.windows.length)});
    }
  }

  std::vector<Piece> distinct;
  std::vector<int> of_lists;
  std::vector<WindowList<T>> lists;
};

/// The trials of some lists of windows. A trial that one list has twice counts as two.
struct TrialsOfWindows {
  explicit TrialsOfWindows(std::span<const CuedWindows> all) {
    const WindowsByTrial trials(all);
    for (Index trial = 0; trial < trials.size(); ++trial) {
      int previous_list = static_cast<int>(all.size());
      for (const WindowsByTrial::Entry& entry : trials[trial]) {
        if (entry.list <= previous_list) {
          cues.push_back({entry.signal, entry.cue});
          outputs.resize(outputs.size() + all.size(), -1);
        }
        outputs[outputs.size() - all.size() + entry.list] = entry.output;
        previous_list = entry.list;
      }
    }
  }

  std::vector<Cue> cues;
  /// See `JoinPieces`.
  std::vector<int> outputs;
};

}  // namespace

template <class T>
void SignalKernels<T>::download_windows(ConstBatchView signals, const Windows& windows,
                                        std::span<const int> channels,
                                        std::span<const std::span<double>> out) const {
  const Index size = std::ssize(channels) * std::ssize(windows.shifts) * windows.length;
  const Index at_once = cuts_at_once<T>(stream, signals, std::max<Index>(1, size));
  for (Index first = 0; first < std::ssize(windows.cuts); first += at_once) {
    const auto cuts =
        std::span(windows.cuts).subspan(first, std::min(at_once, std::ssize(windows.cuts) - first));
    const DeviceArray<T> packed = stream.allocate<T>(std::ssize(cuts) * size);
    stream.launch(PackRows<T>{DeviceCuts<T>(stream, signals, windows, cuts, channels).rows(), packed});

    std::vector<std::span<double>> targets;
    for (const Cut cut : cuts) targets.push_back(out[cut.output]);
    stream.download_into<T>(packed, targets);
  }
}

template <class T>
void SignalKernels<T>::covariances_from_blocks(ConstBatchView signals, std::span<const CuedWindows> all,
                                               double block) const {
  // A vendor's rounding may follow the length to which pieces are filled up, so each window decides that
  // alone.
  std::map<int, std::vector<CuedWindows>> by_longest;
  for (const CuedWindows& list : all) {
    const double longest = std::min(std::ceil(block), static_cast<double>(list.windows.length));
    by_longest[static_cast<int>(longest)].push_back(list);
  }
  for (const auto& [longest, lists] : by_longest) join_pieces(signals, lists, block, longest);
}

template <class T>
void SignalKernels<T>::join_pieces(ConstBatchView signals, std::span<const CuedWindows> all, double block,
                                   int longest) const {
  const PiecesOfWindows<T> pieces(all, block);
  const TrialsOfWindows trials(all);
  const Windows& windows = all.front().windows;
  const DeviceArray<Piece> distinct = stream.uploaded(pieces.distinct);
  const DeviceArray<int> of_lists = stream.uploaded(pieces.of_lists);
  const DeviceArray<WindowList<T>> lists = stream.uploaded(pieces.lists);
  const DeviceArray<Cue> cues = stream.uploaded(trials.cues);
  const DeviceArray<int> outputs = stream.uploaded(trials.outputs);
  const DeviceArray<Index> offsets = stream.uploaded(row_offsets(signals, windows, sequence(signals.rows())));

  const Index n = all.front().out.rows();
  const Index each = std::ssize(pieces.distinct);
  const bool is_small = n <= SmallScatters<T>::kLargestOrder && !vendor_only;
  const Index scatter_size = is_small ? packed_size(n) : n * n;
  const Index at_once =
      even_piece(std::ssize(trials.cues),
                 cuts_at_once<T>(stream, signals, each * (scatter_size + n + (is_small ? 0 : n * longest))));

  for (Index first = 0; first < std::ssize(trials.cues); first += at_once) {
    const Index count = std::min(at_once, std::ssize(trials.cues) - first);
    const DeviceArray<T> means = stream.allocate<T>(count * each * n);
    const DeviceArray<T> scatters = stream.allocate<T>(count * each * scatter_size);
    const PieceRows<T> rows{.signals = signals.address<T>(),
                            .cues = cues + first,
                            .pieces = distinct,
                            .row_offsets = offsets,
                            .means = means,
                            .signal_size = signals.shape().matrix_size(),
                            .count = count * each,
                            .pieces_each = static_cast<int>(each),
                            .rows = static_cast<int>(n),
                            .longest = longest,
                            .least_first = -std::ranges::min(windows.shifts),
                            .most_end = static_cast<int>(signals.cols()) - std::ranges::max(windows.shifts)};
    if (is_small) {
      stream.launch(CentrePieces<T>{rows, nullptr});
      stream.launch(SmallScatters<T>{rows, scatters});
    } else {
      const DeviceArray<T> centred = stream.allocate<T>(rows.count * n * longest);
      stream.launch(CentrePieces<T>{rows, centred});
      stream.multiply<T>({centred}, {centred, true}, {rows.count, n, n}, longest, scatters);
    }

    stream.for_each(count * std::ssize(all) * packed_size(n),
                    JoinPieces<T>{.source = rows,
                                  .scatters = scatters,
                                  .lists = lists,
                                  .pieces_of_lists = of_lists,
                                  .outputs = outputs + first * std::ssize(all),
                                  .list_count = static_cast<int>(all.size()),
                                  .are_scatters_packed = is_small,
                                  .is_output_packed = all.front().out.layout() == Layout::packed});
  }
}

template <class T>
void SignalKernels<T>::fourth_moment(ConstBatchView signals, const Windows& windows,
                                     std::span<const int> channels, bool average_reference,
                                     BatchView out) const {
  DeviceCuts<T> cuts(stream, signals, windows, windows.cuts, channels);
  stream.launch(
      FourthMoments<T>{cuts.centred_rows(), std::ssize(channels), average_reference, out.address<T>()});
}

template struct SignalKernels<double>;
template struct SignalKernels<float>;

}  // namespace eegsweep::kernels::cuda
