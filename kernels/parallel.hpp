#pragma once

#include <functional>

#include "kernels/batch.hpp"

namespace eegsweep::kernels {

/// An `item_cost` at which each item may get a thread of its own.
constexpr Index kCostOfOwnThread = 100'000;

/// Of a loop inside another. A `shared` one is also helped by threads that wait for the outer loop to end; in
/// return, a thread that waits for it may take up another piece of the outer loop.
enum class Nesting : std::uint8_t { apart, shared };

/// Calls `body(first, last)` on pieces of [0, count), on whichever threads are idle. `item_cost` is a
/// rough count of operations for one item; it keeps cheap items from being spread too thin.
void parallel_for(Index count, Index item_cost, const std::function<void(Index, Index)>& body,
                  Nesting nesting = Nesting::apart);

/// The same for items that are each worth a thread.
inline void parallel_for_each(std::size_t count, const std::function<void(std::size_t)>& body) {
  parallel_for(static_cast<Index>(count), kCostOfOwnThread, [&](Index first, Index last) {
    for (Index item = first; item < last; ++item) body(item);
  });
}

/// Runs each once. A thread that has ended its own helps with the loops of the others.
void run_together(std::initializer_list<std::function<void()>> tasks);

/// Runs `worker` `count` times at once. A thread whose worker has returned helps the others' loops.
void run_workers(int count, const std::function<void()>& worker);

/// Runs `work` on this thread, with `threads` threads in all for the parallel loops inside it.
void with_threads(int threads, const std::function<void()>& work);

/// Runs `work` on this thread, with at most `threads` of those in use for the parallel loops inside it.
void with_share_of_threads(int threads, const std::function<void()>& work);

/// The threads that share the caller's parallel loops.
int threads_in_use();

/// The cores that this process may use.
int available_threads();

}  // namespace eegsweep::kernels
