// The two halves of a coarse correction.
#pragma once

#include "solver/multilevel/level.hpp"

namespace mlbpgd::detail {

/// Sets x⁰ = Rx, the coarse set, and in coarse.gradient the restricted gradient. Every point of the
/// set prolongs to a feasible one.
template <class T>
void restrict_level(Level<T>& fine, Level<T>& coarse);

/// Chooses v so that ∇ψ(x⁰) is the restricted gradient: first-order coherence.
template <class T>
void make_coherent(Level<T>& coarse);

/// Moves the fine level along P(x − x⁰) by an Armijo search, or to the minimum on that segment if
/// one trial tells it. False if that does not descend.
template <class T>
bool apply_correction(Level<T>& coarse, Level<T>& fine);

}  // namespace mlbpgd::detail
