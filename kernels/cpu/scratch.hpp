#pragma once

#include <cstddef>

#include "kernels/batch.hpp"

namespace eegsweep::kernels {

/// Uninitialised working memory, aligned for any vector, from a stack that each thread keeps between
/// calls, unless it is huge. Everything taken is given back when the object dies, so objects must die in
/// reverse order.
class Scratch {
 public:
  Scratch();
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  template <class Element>
  Element* take(Index count) {
    return static_cast<Element*>(take_bytes(count * sizeof(Element)));
  }

 private:
  struct Stack;

  void* take_bytes(std::size_t bytes);

  Stack* stack_;
  std::size_t first_block_, first_offset_;
};

}  // namespace eegsweep::kernels
