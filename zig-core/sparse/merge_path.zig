//! Shares out the merge of two ascending lists among threads.

/// How many items of each list come within the first `count` of both. A matching pair is not split.
/// A list has a method `key(at)`.
pub fn cut(a: anytype, b: @TypeOf(a), lengths: [2]usize, count: usize) [2]usize {
    var low = count -| lengths[1];
    var high = @min(count, lengths[0]);
    while (low < high) {
        const middle = (low + high) / 2;
        if (a.key(middle) <= b.key(count - middle - 1)) low = middle + 1 else high = middle;
    }
    const right = count - low;
    return .{ low, right + @intFromBool(low > 0 and right < lengths[1] and a.key(low - 1) == b.key(right)) };
}
