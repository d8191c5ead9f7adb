#pragma once

#include <functional>

#include "kernels/batch.hpp"

namespace eegsweep::kernels {

/// Calls `body(first, last)` on pieces of [0, count), on whichever threads are idle. `item_cost` is a
/// rough count of operations for one item; it keeps cheap items from being spread too thin.
void parallel_for(Index count, Index item_cost, const std::function<void(Index, Index)>& body);

/// Runs `worker` `count` times at once. A thread whose worker has returned helps the others' loops.
void run_workers(int count, const std::function<void()>& worker);

/// Runs `work` on this thread, with `threads` threads in all for the parallel loops inside it.
void with_threads(int threads, const std::function<void()>& work);

/// The threads that share the caller's parallel loops.
int threads_in_use();

/// The cores that this process may use.
int available_threads();

}  // namespace eegsweep::kernels
