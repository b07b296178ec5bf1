//! Memory that starts as zeros, takes room only where it has been written, and is cheap to clone.
//!
//! It is a two-level page table with copy-on-write: clones share each directory and page until
//! one of them writes to it.

use std::sync::Arc;

const PAGE_BYTES: usize = 1024;
const DIRECTORY_PAGES: usize = 256;

type Page = [u8; PAGE_BYTES];
type Directory = [Option<Arc<Page>>; DIRECTORY_PAGES];

static ZEROS: Page = [0; PAGE_BYTES];

#[derive(Clone, Debug, Default)]
pub(super) struct Pages {
    directories: Vec<Option<Arc<Directory>>>,
}

impl Pages {
    /// The bytes from `offset` to the end of its page.
    #[inline]
    pub fn rest_of_page(&self, offset: usize) -> &[u8] {
        let number = offset / PAGE_BYTES;
        let directory = self.directories.get(number / DIRECTORY_PAGES);
        let page = directory.and_then(|pages| pages.as_ref()?[number % DIRECTORY_PAGES].as_deref());
        &page.unwrap_or(&ZEROS)[offset % PAGE_BYTES..]
    }

    fn rest_of_page_mut(&mut self, offset: usize) -> &mut [u8] {
        let number = offset / PAGE_BYTES;
        let index = number / DIRECTORY_PAGES;
        if index >= self.directories.len() {
            self.directories.resize(index + 1, None);
        }
        let directory = self.directories[index]
            .get_or_insert_with(|| Arc::new([const { None }; DIRECTORY_PAGES]));
        let page = Arc::make_mut(directory)[number % DIRECTORY_PAGES]
            .get_or_insert_with(|| Arc::new([0; PAGE_BYTES]));
        &mut Arc::make_mut(page)[offset % PAGE_BYTES..]
    }

    pub fn read(&self, offset: usize, bytes: &mut [u8]) {
        let mut done = 0;
        while done < bytes.len() {
            let page = self.rest_of_page(offset + done);
            let count = page.len().min(bytes.len() - done);
            bytes[done..][..count].copy_from_slice(&page[..count]);
            done += count;
        }
    }

    pub fn write(&mut self, offset: usize, bytes: &[u8]) {
        let mut done = 0;
        while done < bytes.len() {
            let page = self.rest_of_page_mut(offset + done);
            let count = page.len().min(bytes.len() - done);
            page[..count].copy_from_slice(&bytes[done..][..count]);
            done += count;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_write_may_span_directories_and_does_not_show_in_a_clone() {
        let offset = PAGE_BYTES * DIRECTORY_PAGES - 2;
        let read = |pages: &Pages| {
            let mut bytes = [9; 6];
            pages.read(offset - 1, &mut bytes);
            bytes
        };
        let mut pages = Pages::default();
        pages.write(offset, &[1, 2, 3, 4]);
        let clone = pages.clone();
        pages.write(offset + 1, &[7, 8]);
        assert_eq!(read(&clone), [0, 1, 2, 3, 4, 0]);
        assert_eq!(read(&pages), [0, 1, 7, 8, 4, 0]);
    }
}
