#include "host/run/child_process.hpp"

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <optional>
#include <stdexcept>
#include <thread>

namespace eegsweep::host {
namespace {

/// An exception must not unwind into the parent's code, of which the child has a copy.
[[noreturn]] void live_as_child(const std::function<int()>& work, pid_t parent) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != parent) _exit(1);
  // The parent alone says that the command was interrupted.
  for (const int signal : {SIGINT, SIGTERM}) {
    if (std::signal(signal, SIG_DFL) == SIG_IGN) std::signal(signal, SIG_IGN);
  }

  int status = 1;
  try {
    status = work();
  } catch (const std::exception& error) {
    std::fflush(stdout);
    std::fprintf(stderr, "error: %s\n", error.what());
  } catch (...) {
    std::abort();
  }
  std::fflush(nullptr);
  _exit(status);
}

/// The status of `waitpid`, or nothing if the child is still there when `gives_up` says so.
std::optional<int> wait_for_child(pid_t child, const std::function<bool()>& gives_up) {
  while (true) {
    int status = 0;
    const pid_t ended = waitpid(child, &status, gives_up ? WNOHANG : 0);
    if (ended == child) return status;
    if (ended < 0 && errno != EINTR)
      throw std::runtime_error("a process of this command was lost; run it again");
    if (gives_up && gives_up()) return std::nullopt;
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
}

}  // namespace

ChildEnd run_in_child(const std::function<int()>& work, const std::function<bool()>& must_stop) {
  // A launcher may have left this ignored, and the child's status would then be dropped.
  std::signal(SIGCHLD, SIG_DFL);
  std::fflush(nullptr);
  const pid_t parent = getpid();
  const pid_t child = fork();
  if (child < 0) throw std::runtime_error("cannot start a process; free some memory");
  if (child == 0) live_as_child(work, parent);

  if (const std::optional<int> status = wait_for_child(child, must_stop)) {
    if (WIFSIGNALED(*status)) return {ChildEnd::Cause::signal, WTERMSIG(*status)};
    return {ChildEnd::Cause::exit, WEXITSTATUS(*status)};
  }
  // A process that is stuck in a driver may not even die, so this wait is bounded too.
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(2);
  kill(child, SIGKILL);
  wait_for_child(child, [&] { return std::chrono::steady_clock::now() > deadline; });
  return {.cause = ChildEnd::Cause::stopped};
}

}  // namespace eegsweep::host
