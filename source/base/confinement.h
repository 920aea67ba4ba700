#pragma once

#include "base/files.h"

namespace steadyfront
{
/// From now on, the kernel lets this process start no program, use no network and change no file
/// outside `folder`. Without Landlock, or with an empty path, it can change none at all. A try to
/// start a program or make a folder ends it with SIGSYS. Returns false if the system cannot do
/// that. For a process with one thread.
bool confine_to(const fs::path &folder);
} // namespace steadyfront
