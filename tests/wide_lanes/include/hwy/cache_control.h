#pragma once

namespace hwy {

inline void Prefetch(const void* /*address*/) {}

}  // namespace hwy
