/* The URL's fragment names a view, as in #/users/42 or #/usage?key=ID. */

/** @typedef {{name: string, id: string, query: URLSearchParams}} Route */

/**
 * @param {string} text
 * @returns {string} As it is, if someone has typed a stray "%".
 */
function decoded(text) {
    try {
        return decodeURIComponent(text);
    } catch (error) {
        return text;
    }
}

/** @returns {Route} */
export function currentRoute() {
    const [, name, id, query] =
        /^#?\/?([^/?]*)\/?([^?]*)\??(.*)$/.exec(location.hash);

    return { name, id: decoded(id), query: new URLSearchParams(query) };
}

/**
 * @param {string} path A view's name, as in "keys".
 * @returns {void}
 */
export function go(path) {
    location.hash = `#/${path}`;
}

/**
 * Notes a view's choices in its URL, for a reload or the Back button.
 * @param {Record<string, string>} choices Empty ones are left out.
 * @param {object} [state] What does not belong in a link.
 * @returns {void}
 */
export function remember(choices, state) {
    const query = String(new URLSearchParams(
        Object.entries(choices).filter(([, value]) => value !== '')));

    history.replaceState(
        state, '', location.hash.split('?')[0] + (query && `?${query}`));
}

/**
 * @param {(data: any) => void} navigate After an answer that may come late.
 * @returns {(data: any) => void} It does nothing once the user has moved on.
 */
export function whileHere(navigate) {
    const here = location.hash;

    return data => location.hash === here && navigate(data);
}
