#include "kernels/parallel.hpp"

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>
#include <oneapi/tbb/task_group.h>

#include <algorithm>

namespace eegsweep::kernels {

namespace {

/// With such a context, a failure elsewhere cannot cancel some tasks and leave their output half written.
constexpr auto kNotCancelledFromOutside = tbb::task_group_context::isolated;

thread_local bool is_in_loop = false;

/// Marks this thread as being in a loop's body.
class InLoop {
 public:
  InLoop() = default;
  ~InLoop() { is_in_loop = was_in_loop_; }
  InLoop(const InLoop&) = delete;
  InLoop& operator=(const InLoop&) = delete;

 private:
  bool was_in_loop_ = std::exchange(is_in_loop, true);
};

}  // namespace

void parallel_for(Index count, Index item_cost, const std::function<void(Index, Index)>& body,
                  Nesting nesting) {
  const Index grain = std::max<Index>(1, kCostOfOwnThread / std::max<Index>(1, item_cost));
  if (count <= grain) {
    if (count > 0) body(0, count);
    return;
  }
  const auto loop = [&] {
    tbb::task_group_context context(kNotCancelledFromOutside);
    tbb::parallel_for(
        tbb::blocked_range<Index>(0, count, grain),
        [&](const tbb::blocked_range<Index>& piece) {
          const InLoop mark;
          body(piece.begin(), piece.end());
        },
        context);
  };
  // Isolated, so that a waiting thread never starts unrelated work whose memory nobody budgeted.
  nesting == Nesting::shared&& is_in_loop ? loop() : tbb::this_task_arena::isolate(loop);
}

void run_together(std::initializer_list<std::function<void()>> tasks) {
  tbb::task_group_context context(kNotCancelledFromOutside);
  tbb::task_group group(context);
  for (const std::function<void()>& task : tasks) group.run(task);
  group.wait();
}

void run_workers(int count, const std::function<void()>& worker) {
  tbb::task_group_context context(kNotCancelledFromOutside);
  tbb::task_group workers(context);
  for (int k = 0; k < count; ++k) workers.run(worker);
  workers.wait();
}

void with_threads(int threads, const std::function<void()>& work) {
  const tbb::global_control limit(tbb::global_control::max_allowed_parallelism, threads);
  tbb::task_arena(threads).execute(work);
}

void with_share_of_threads(int threads, const std::function<void()>& work) {
  threads < threads_in_use() ? tbb::task_arena(threads).execute(work) : work();
}

int threads_in_use() { return tbb::this_task_arena::max_concurrency(); }

int available_threads() { return tbb::info::default_concurrency(); }

}  // namespace eegsweep::kernels
