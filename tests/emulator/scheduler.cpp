// Runs a block's threads as fibres. This file is never instrumented: it tells ThreadSanitizer that each
// fibre is a thread and that only barriers order them.

#include <boost/context/fiber.hpp>
#include <filesystem>
#include <map>
#include <mutex>
#include <numeric>
#include <random>

#include <array>
#include <cstdio>
#include <optional>
#include "tests/emulator/emulator.hpp"

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): the sanitizer's own names.
extern "C" {
[[gnu::weak]] void* __tsan_get_current_fiber();
[[gnu::weak]] void* __tsan_create_fiber(unsigned flags);
[[gnu::weak]] void __tsan_destroy_fiber(void* fiber);
[[gnu::weak]] void __tsan_switch_to_fiber(void* fiber, unsigned flags);
[[gnu::weak]] void __tsan_acquire(void* address);
[[gnu::weak]] void __tsan_release(void* address);
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)

namespace eegsweep::emulator {
namespace {

using boost::context::fiber;
using kernels::cuda::kWarp;
using Site = std::pair<const char*, unsigned>;

constexpr Site kEnd{nullptr, 0}, kShuffle{"a shuffle", 0};

bool sanitizing() { return __tsan_create_fiber != nullptr; }

std::mutex sites_mutex;
std::set<std::string> sites_reached;

class Scheduler {
 public:
  Scheduler() : threads_(kernels::cuda::kMaxThreads) {
    for (int rank = 0; rank < std::ssize(threads_); ++rank) {
      threads_[rank].identity = sanitizing() ? __tsan_create_fiber(0) : nullptr;
      // Stacks of one size would all start in the same sets of the cache.
      const std::size_t stack_bytes = (128 << 10) + rank % 16 * 256;
      threads_[rank].context =
          fiber(std::allocator_arg, boost::context::fixedsize_stack(stack_bytes), [this, rank](fiber&& host) {
            host_ = std::move(host);
            while (body_ != nullptr) {
              if (sanitizing()) __tsan_acquire(&round_opened_);
              run_thread(rank);
              pause(kEnd);
            }
            if (sanitizing()) __tsan_switch_to_fiber(host_identity_, 0);
            return std::move(host_);
          });
    }
  }

  ~Scheduler() {
    body_ = nullptr;
    for (Thread& thread : threads_) {
      resume(thread);
      if (sanitizing()) __tsan_destroy_fiber(thread.identity);
    }
  }
  Scheduler(const Scheduler&) = delete;
  Scheduler& operator=(const Scheduler&) = delete;

  bool run(kernels::cuda::Geometry geometry, const Body& body) {
    // Of the exact size, so that AddressSanitizer sees any overrun.
    std::vector<std::byte> shared(geometry.shared_bytes);
    body_ = &body;
    size_ = geometry.threads;
    shared_ = shared.data();
    is_removed_.clear();
    last_kept_ = kEnd;
    has_failed_ = false;
    std::vector<Index> blocks(geometry.blocks);
    std::iota(blocks.begin(), blocks.end(), 0);
    arrange(blocks);
    std::iota(lanes_.begin(), lanes_.end(), 0);
    arrange(lanes_);
    bool in_step = true;
    for (const Index block : blocks) {
      block_ = block;
      std::ranges::fill(shared, std::byte{0xFF});
      in_step = run_block() && in_step;
    }
    return in_step && !has_failed_;
  }

  void barrier(Site site) {
    pause(site);
    if (sanitizing()) __tsan_acquire(&round_opened_);
  }

  /// A thread can be at most one shuffle ahead of its warp, so two places for each suffice.
  std::uint64_t exchange(int rank, std::uint64_t bits, int mask) {
    const int turn = threads_[rank].shuffles++ % 2;
    threads_[rank].offered[turn] = bits;
    pause(kShuffle);
    return threads_[rank ^ (mask % kWarp)].offered[turn];
  }

 private:
  struct Thread {
    fiber context;
    void* identity = nullptr;
    std::array<std::uint64_t, 2> offered{};
    int shuffles = 0;
  };

  void run_thread(int rank) {
    threads_[rank].shuffles = 0;
    try {
      (*body_)(Block(block_, rank, size_, shared_));
    } catch (const std::runtime_error& error) {
      if (!std::exchange(has_failed_, true))
        std::fprintf(stderr, "A thread of the emulator failed: %s\n", error.what());
    }
  }

  template <class T>
  void arrange(std::vector<T>& items) {
    std::ranges::sort(items);
    if (settings().order == Order::reverse) std::ranges::reverse(items);
    if (settings().order == Order::shuffled) std::ranges::shuffle(items, generator_);
  }

  bool is_removed(Site site) {
    if (site == last_kept_) return false;
    const auto [entry, is_new] = is_removed_.try_emplace(site);
    if (!is_new && !entry->second) last_kept_ = site;
    if (!is_new) return entry->second;
    const std::string name =
        std::filesystem::path(site.first).filename().string() + ":" + std::to_string(site.second);
    const std::scoped_lock lock(sites_mutex);
    sites_reached.insert(name);
    return entry->second = name == settings().removed_barrier;
  }

  /// A round takes every warp to its next barrier or to its end.
  bool run_block() {
    std::vector<int> warps(size_ / kWarp);
    std::iota(warps.begin(), warps.end(), 0);
    arrange(warps);
    std::fill_n(has_ended_.begin(), size_, false);
    in_step_ = true;
    for (running_ = size_; running_ > 0;) {
      if (settings().order == Order::shuffled) std::ranges::shuffle(warps, generator_);
      if (sanitizing()) __tsan_release(&round_opened_);
      const Site first_stop = run_warp(warps.front());
      for (const int warp : std::span(warps).subspan(1)) in_step_ = run_warp(warp) == first_stop && in_step_;
      if (sanitizing()) __tsan_acquire(&round_closed_);
    }
    return in_step_;
  }

  /// From shuffle to shuffle. Returns where it stopped.
  Site run_warp(int warp) {
    if (settings().order == Order::shuffled) std::ranges::shuffle(lanes_, generator_);
    std::optional<Site> first_stop;
    do {
      first_stop.reset();
      for (const int lane : lanes_) {
        const int rank = warp * kWarp + lane;
        if (has_ended_[rank]) continue;
        do {
          resume(threads_[rank]);
        } while (stop_ != kEnd && stop_ != kShuffle && is_removed(stop_));
        in_step_ = in_step_ && stop_ == first_stop.value_or(stop_);
        first_stop = first_stop.value_or(stop_);
        has_ended_[rank] = stop_ == kEnd;
        running_ -= stop_ == kEnd ? 1 : 0;
      }
    } while (first_stop == kShuffle);
    return first_stop.value_or(kEnd);
  }

  void resume(Thread& thread) {
    if (sanitizing()) {
      host_identity_ = __tsan_get_current_fiber();
      __tsan_switch_to_fiber(thread.identity, kWithoutOrdering);
    }
    thread.context = std::move(thread.context).resume();
  }

  void pause(Site site) {
    stop_ = site;
    if (sanitizing()) {
      __tsan_release(&round_closed_);
      __tsan_switch_to_fiber(host_identity_, kWithoutOrdering);
    }
    host_ = std::move(host_).resume();
  }

  static constexpr unsigned kWithoutOrdering = 1;

  std::vector<Thread> threads_;
  fiber host_;
  void* host_identity_ = nullptr;
  /// Only their addresses matter, to the sanitizer.
  long round_opened_ = 0, round_closed_ = 0;
  std::mt19937 generator_{1};
  std::map<Site, bool> is_removed_;
  /// Where the fibre that ran last stopped, and a barrier that is known to stay.
  Site stop_, last_kept_;
  std::vector<int> lanes_ = std::vector<int>(kWarp);
  std::array<bool, kernels::cuda::kMaxThreads> has_ended_{};
  const Body* body_ = nullptr;
  Index block_ = 0;
  int size_ = 0, running_ = 0;
  bool has_failed_ = false, in_step_ = true;
  void* shared_ = nullptr;
};

Scheduler& scheduler() {
  thread_local Scheduler own;
  return own;
}

}  // namespace

void Block::sync_at(const char* file, unsigned line) const { scheduler().barrier({file, line}); }

std::uint64_t Block::exchange_bits(std::uint64_t bits, int mask) const {
  return scheduler().exchange(rank_, bits, mask);
}

bool run_grid(kernels::cuda::Geometry geometry, const Body& body) { return scheduler().run(geometry, body); }

std::set<std::string> barriers_reached() {
  const std::scoped_lock lock(sites_mutex);
  return sites_reached;
}

}  // namespace eegsweep::emulator
