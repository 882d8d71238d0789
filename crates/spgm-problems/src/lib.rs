//! Smooth convex test objectives with tight smoothness constants, and a LIBSVM reader.
