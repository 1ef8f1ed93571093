// The margins by which a number must stand out before it decides anything. Standard errors are
// themselves estimates, and a matrix has up to millions of rows in which to be unlucky.

/** So many standard errors must fit into a tolerance before a result is called accurate. */
export const SAFE = 3;

/** A residual of so many standard errors is worth a second look, which may cost a product. */
export const SUSPICIOUS = 10;

/** A residual of so many standard errors is not chance. It may raise an error, so a false alarm must be very rare. */
export const CERTAIN = 30;

/** An error that is so many times below its limit needs no closer look. */
export const AMPLY = 10;

/** A standard deviation is about so many times the median magnitude. */
export const DEVIATION_PER_MEDIAN = 1.5;

/** Relative errors above this are too large to be called noise. */
export const MOST_NOISE = 0.01;
