#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <utility>

namespace eegsweep::kernels {

/// A result on the host that a back end may still be working on. Reading it waits for that work, so a caller
/// that queues all it can before it reads anything waits only once. Only the thread that asked may read it.
template <class T>
class Deferred {
 public:
  Deferred(T value = {}) : state_(std::make_shared<State>(State{std::move(value), {}})) {}

  /// `make` runs when the value is first read.
  static Deferred from(std::function<T()> make) {
    Deferred deferred;
    *deferred.state_ = {std::nullopt, std::move(make)};
    return deferred;
  }

  /// A reference into a temporary would dangle.
  T get() const&& { return get(); }
  const T& get() const& {
    std::optional<T>& value = state_->value;
    return value ? *value : value.emplace(std::exchange(state_->make, {})());
  }
  /// For its last reader, who so saves a copy.
  T take() { return std::move(const_cast<T&>(get())); }

 private:
  struct State {
    std::optional<T> value;
    std::function<T()> make;
  };

  std::shared_ptr<State> state_;
};

/// `change` of the value, once someone reads that.
template <class T, class Change>
auto then(Deferred<T> source, Change change) {
  return Deferred<decltype(change(source.get()))>::from(
      [source = std::move(source), change = std::move(change)] { return change(source.get()); });
}

}  // namespace eegsweep::kernels
