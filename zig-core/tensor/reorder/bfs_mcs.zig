//! BFS-MCS for one mode: a maximum cardinality search on the hypergraph whose vertices are its indices
//! and whose edges are its fibres. The next index is the one in the most fibres that have been
//! reached; ties go to the one with the most entries, and then to the lower.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const Index = @import("../../storage/dtype.zig").Index;
const Fibres = @import("relabel.zig").Fibres;

/// places[index] ← its new index
pub fn find(scratch: *memory.Scratch, places: []Index, fibres: Fibres) errors.Error!void {
    const starts = try scratch.zeros(u64, places.len + 2);
    const fibres_of = try scratch.alloc(u64, fibres.indices.len);
    for (fibres.indices) |index| starts[@as(usize, index) + 2] += 1;
    for (2..starts.len) |index| starts[index] += starts[index - 1];
    for (fibres.offsets[1..], 0..) |end, fibre| for (fibres.indices[fibres.offsets[fibre]..end]) |index| {
        fibres_of[starts[index + 1]] = fibre;
        starts[index + 1] += 1;
    };
    const is_reached = try scratch.zeros(bool, fibres.offsets.len);
    var heap: Heap = .{ .items = try scratch.alloc(Vertex, places.len), .slots = try scratch.alloc(Index, places.len) };
    for (0..places.len) |index| heap.raise(index, .{ .reached = 0, .degree = starts[index + 1] - starts[index], .index = @intCast(index) });
    for (0..places.len) |place| {
        const index = heap.pop();
        places[index] = @intCast(place);
        for (fibres_of[starts[index]..starts[index + 1]]) |fibre| {
            if (is_reached[fibre]) continue;
            is_reached[fibre] = true;
            // Its other indices are all still in the heap, or the fibre would have been reached.
            for (fibres.indices[fibres.offsets[fibre]..fibres.offsets[fibre + 1]]) |other| if (other != index) {
                var vertex = heap.items[heap.slots[other]];
                vertex.reached += 1;
                heap.raise(heap.slots[other], vertex);
            };
        }
    }
}

const Vertex = struct {
    reached: u64,
    degree: u64,
    index: Index,

    fn precedes(a: Vertex, b: Vertex) bool {
        return if (a.reached != b.reached) a.reached > b.reached else if (a.degree != b.degree) a.degree > b.degree else a.index < b.index;
    }
};

/// A binary heap that knows the slot of each index, so that a key can rise.
const Heap = struct {
    items: []Vertex,
    slots: []Index,

    fn put(heap: Heap, slot: usize, vertex: Vertex) void {
        heap.items[slot] = vertex;
        heap.slots[vertex.index] = @intCast(slot);
    }

    fn raise(heap: Heap, from: usize, vertex: Vertex) void {
        var slot = from;
        while (slot > 0 and vertex.precedes(heap.items[(slot - 1) / 2])) : (slot = (slot - 1) / 2) heap.put(slot, heap.items[(slot - 1) / 2]);
        heap.put(slot, vertex);
    }

    /// The gap sinks to a leaf, and the last item rises from there.
    fn pop(heap: *Heap) Index {
        const top = heap.items[0].index;
        const last = heap.items[heap.items.len - 1];
        heap.items.len -= 1;
        if (heap.items.len == 0) return top;
        var slot: usize = 0;
        while (2 * slot + 1 < heap.items.len) {
            var child = 2 * slot + 1;
            if (child + 1 < heap.items.len and heap.items[child + 1].precedes(heap.items[child])) child += 1;
            heap.put(slot, heap.items[child]);
            slot = child;
        }
        heap.raise(slot, last);
        return top;
    }
};
