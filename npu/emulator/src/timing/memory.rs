//! The timing of memory: which tier serves each region, and how transfers queue for its channels.

use super::agenda::earliest;
use crate::queueing::Transfers;
use crate::region::Region;
use crate::{Memory, Placement, Profile};

/// How an access to a region is served.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Path {
    /// At no cost beyond the instruction's own cycle.
    Free,
    /// By the engine's own memory, while the engine waits.
    Local,
    /// By a shared memory, while the context sleeps.
    Shared,
    /// By the engine's caches, and on a miss as `Shared`.
    Cached,
    /// Not a plain access, but a [`Marker`](crate::region::Marker).
    Marker,
}

/// How one region is served, and its counters. It has a copy of its tier's timing, to save the
/// inner loop a look-up.
#[derive(Clone, Copy, Debug)]
pub(super) struct Route {
    pub path: Path,
    pub tier: u8,
    word_shift: u8,
    latency: u32,
    word_cycles: u32,
    pub accesses: u64,
    /// Counted for local memory only: a shared tier counts its own.
    pub words: u64,
}

impl Route {
    const FREE: Self = Self {
        path: Path::Free,
        tier: 0,
        word_shift: 0,
        latency: 0,
        word_cycles: 0,
        accesses: 0,
        words: 0,
    };

    /// The route to the memory called `name`, which the profile has.
    pub fn to(profile: &Profile, name: &str, cacheable: bool) -> Self {
        let (tier, memory) = profile.tier_named(name);
        let path = match memory.local {
            true => Path::Local,
            false if cacheable && !profile.cache.is_empty() => Path::Cached,
            false => Path::Shared,
        };
        Self {
            path,
            tier: tier as u8,
            word_shift: memory.word_bytes.trailing_zeros() as u8,
            latency: memory.latency,
            word_cycles: memory.word_cycles,
            ..Self::FREE
        }
    }

    /// The words that `bytes` bytes at `address` touch. `bytes` must not be 0.
    #[inline]
    pub fn words(&self, address: u32, bytes: u32) -> u32 {
        let within = address & ((1 << self.word_shift) - 1);
        ((within + bytes - 1) >> self.word_shift) + 1
    }

    /// The cycles from the start of a transfer to its last word.
    #[inline]
    pub fn duration(&self, words: u32) -> u64 {
        u64::from(self.latency) + u64::from(words - 1) * u64::from(self.word_cycles)
    }
}

/// Moves frames between the packet memory and the contexts, one buffer's worth a transfer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dma {
    pub route: Route,
    pub buffer_bytes: u32,
}

impl Dma {
    /// Takes the next bufferful off the bytes that are `left`, and gives its length in memory words.
    pub fn next_piece(&self, left: &mut u32) -> u32 {
        let bytes = self.buffer_bytes.min(*left);
        *left -= bytes;
        self.route.words(0, bytes)
    }
}

pub(super) type Routes = [Route; Region::COUNT];

pub(super) fn routes(profile: &Profile, placement: &Placement) -> Box<Routes> {
    let to = |name: &str| Route::to(profile, name, true);
    let mut routes = Box::new([Route::FREE; Region::COUNT]);
    routes[Region::MARKER.index()].path = Path::Marker;
    routes[Region::CODE.index()] = profile.code_memory.as_deref().map_or(Route::FREE, to);
    routes[Region::STACK.index()] = profile.context_memory.as_deref().map_or(Route::FREE, to);
    routes[Region::PAYLOAD.index()] = routes[Region::STACK.index()];
    routes[Region::RING.index()] = Route::to(profile, &profile.result_memory, false);
    for (index, (demand, memory)) in placement.homes.iter().enumerate() {
        // Nothing keeps the engines' caches coherent, so state bypasses them.
        routes[Region::table(index).index()] = Route::to(profile, memory, !demand.is_state);
    }
    routes
}

/// A shared memory's channels. Transfers are served in order of request, each by
/// the channel that is free first, as if the data were spread over them evenly.
#[derive(Clone, Debug)]
pub(super) struct Tier {
    /// When each channel is free: those of the first cluster's copy, then the second's, and so on.
    free_at: Vec<u64>,
    channels: usize,
    /// For each engine, which copy it uses.
    copy_of: Vec<u16>,
    latency: u64,
    word_cycles: u64,
    pub transfers: u64,
    /// The words that each copy has carried.
    pub words: Vec<u64>,
    squares: u128,
    /// The cycles that transfers waited for a channel.
    pub queued: u64,
}

impl Tier {
    pub fn new(memory: &Memory, engines: u32) -> Self {
        let cluster = memory.cluster.unwrap_or(engines);
        let copies = engines.div_ceil(cluster) as usize;
        Self {
            free_at: vec![0; copies * memory.channels as usize],
            channels: memory.channels as usize,
            copy_of: (0..engines)
                .map(|engine| (engine / cluster) as u16)
                .collect(),
            latency: memory.latency.into(),
            word_cycles: memory.word_cycles.into(),
            transfers: 0,
            words: vec![0; copies],
            squares: 0,
            queued: 0,
        }
    }

    /// Books a transfer that `engine` asks for at `now`, and gives the time of its last word.
    #[inline(always)]
    pub fn transfer(&mut self, engine: usize, now: u64, words: u32) -> u64 {
        let (copy, words) = (usize::from(self.copy_of[engine]), u64::from(words));
        let channels = &mut self.free_at[copy * self.channels..][..self.channels];
        let (free_at, channel) = earliest(channels);
        let start = now.max(free_at);
        let hold = words * self.word_cycles;
        channels[channel] = start + hold;
        self.transfers += 1;
        self.words[copy] += words;
        self.squares += u128::from(words * words);
        self.queued += start - now;
        start + self.latency + hold - self.word_cycles
    }

    /// All its transfers so far.
    pub fn totals(&self) -> Transfers {
        Transfers {
            count: self.transfers as f64,
            words: self.words.iter().sum::<u64>() as f64,
            squares: self.squares as f64,
            queued: self.queued as f64,
        }
    }
}
